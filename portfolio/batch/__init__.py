"""A batch's results file, and which of its runs are done."""
