"""Pick rules: which variable to flip next. One file an algorithm."""
