"""Search for a whole system: its pipes, its equipment and its operation. docs/systems.md gives the method."""
