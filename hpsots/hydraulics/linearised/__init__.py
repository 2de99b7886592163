"""First-order models of a solved network, for linear programs."""
