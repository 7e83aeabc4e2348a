"""The toolchain that turns a `Kernel` class into machine code and calls it."""
