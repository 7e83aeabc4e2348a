"""The members of a search: the threads of a CPU, GPUs and a CDCL solver."""
