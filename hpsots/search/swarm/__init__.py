"""Particle swarms: PSO and H-PSOTS."""
