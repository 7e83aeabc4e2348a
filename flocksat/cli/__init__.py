"""The `flocksat` command."""
