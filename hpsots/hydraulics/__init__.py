"""Designs in, heads and flows out: the EPANET toolkit and the compiled batch solver."""
