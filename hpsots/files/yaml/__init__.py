"""Read the YAML of a problem file, and change it without losing its comments."""
