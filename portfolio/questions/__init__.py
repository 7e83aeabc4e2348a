"""What can be asked of a formula: a model, the least cost, or the best renaming."""
