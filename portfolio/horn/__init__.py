"""The renaming of variables that leaves the fewest non-Horn clauses."""
