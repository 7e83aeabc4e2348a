"""Walkers for hard and soft clauses."""
