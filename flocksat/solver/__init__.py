"""`flocksat.Solver`."""
