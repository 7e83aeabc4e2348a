"""A GPU for machines that have none: it executes PTX, behind a stand-in for CuPy.

This is a tool of the tests and scripts, and is not installed. See docs/emulator.md.
"""
