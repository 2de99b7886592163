"""Making runs on Ray: the driver's scheduler, and what the workers do."""
