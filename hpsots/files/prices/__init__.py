"""Reads price lists. One rule holds throughout: what is not wholly understood is refused, never half read."""
