"""A made-up CUDA driver under the real CuPy. Its devices are emulated GPUs.

`libcuda.c` has an entry for each call, and hands it to an answer that `calls.py` has on file.
"""
