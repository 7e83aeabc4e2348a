"""A formula as read, its costs, and the check of every model."""
