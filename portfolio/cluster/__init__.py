"""Searches across MPI ranks. Nothing here knows of kernels."""
