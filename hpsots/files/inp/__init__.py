"""EPANET's input format, read as people save it and written back with only the sizes changed."""
