"""Many varied models of one formula."""
