"""PySAT's CDCL solvers, in this process or in a child."""
