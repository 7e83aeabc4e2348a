"""Tuning walkers, and statistics over many runs."""
