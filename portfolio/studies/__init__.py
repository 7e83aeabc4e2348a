"""Studies of many seeds, in which every walk is recorded."""
