"""Walkers that are one bit each, and visit the variables together."""
