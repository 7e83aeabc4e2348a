"""The release, which records name."""

__version__ = "0.3.0"
