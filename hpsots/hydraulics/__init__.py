"""Designs in; heads, flows and verdicts out."""
