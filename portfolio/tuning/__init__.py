"""Tuning a walker's parameters on a family of formulas."""
