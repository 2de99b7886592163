"""The commands, and how they talk."""

from hpsots.cli.parser import main

__all__ = ["main"]
