"""Many instances, on one machine or across ranks, with a results file that survives a kill."""
