"""A warp for each walker: layouts whose wide loops are shared among 32 lanes."""
