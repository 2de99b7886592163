"""The store in; tables, figures and the page out."""
