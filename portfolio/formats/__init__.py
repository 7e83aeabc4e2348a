"""Reading and writing formulas and assignments."""
