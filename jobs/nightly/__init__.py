"""Run a study each night, compare it with a reference, and keep its history. docs/nightly.md says how."""

from jobs.nightly.command import main

__all__ = ["main"]
