"""The kernels: state layouts and pick rules, compiled by numba for CPUs and GPUs alike."""
