"""Pick rules that users write."""
