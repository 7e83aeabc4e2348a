"""What runs walkers: the threads of a CPU, and GPUs."""
