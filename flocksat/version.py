"""The release, which records name."""

__version__ = "0.2.0"
