"""Many searches on the slots of all ranks, with a log that survives a kill."""
