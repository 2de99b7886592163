"""A review as the engineer's page, a workbook and a GIS layer."""
