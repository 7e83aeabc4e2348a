"""What to run and where: formulas, walker specs, the race, clusters and experiments."""
