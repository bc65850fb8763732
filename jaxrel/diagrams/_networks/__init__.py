"""A network to its diagram, or to a circuit."""
