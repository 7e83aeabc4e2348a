"""What numba-cuda needs to know to compile the kernels. Only the compile server imports it."""
