"""State layouts: what a walker remembers about the clauses, and how a flip updates it."""
