"""Weighted partial MaxSAT."""
