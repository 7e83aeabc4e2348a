"""The walker `survey`: decimation guided by survey propagation, finished by probSAT."""
