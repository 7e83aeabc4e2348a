"""One search on one machine: its settings, members and result."""
