"""Survey propagation: messages on the edges between clauses and their variables."""
