"""The checks of `flocksat doctor`, and the kernels and formulas that they use."""
