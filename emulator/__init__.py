"""A GPU for machines that have none: it executes PTX, behind a made-up CUDA driver.

This is a tool of the tests and scripts, and is not installed. See docs/emulator.md.
"""
