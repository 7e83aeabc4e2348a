"""Kernels for test suites: rows of values that between them hold every possible tuple."""
