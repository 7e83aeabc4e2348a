"""The kinds of `WalkerGroup`: a single kernel, a survey and a flock."""
