"""A complete solver, in a process of its own."""
