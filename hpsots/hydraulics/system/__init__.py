"""Evaluate designs that decide pumps, tanks and valves with the pipes, or whose energy is priced."""
