"""Formulas as users give them: reading, checking, writing and generating."""
