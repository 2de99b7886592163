"""The version, apart from the package's front page, which leads to every layer."""

__version__ = "0.2.0"
