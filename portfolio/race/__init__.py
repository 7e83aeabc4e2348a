"""One search on one machine: its settings, backends and result."""
