"""CUDA kernels, devices and launch planning. Imports without CUDA installed."""
