"""Which walkers to run: the table of algorithms, specs, mixes and seeds."""
