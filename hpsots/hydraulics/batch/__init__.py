"""Our own solver for plain pipes, which takes sixteen designs at a time. Start at kernel.py."""
