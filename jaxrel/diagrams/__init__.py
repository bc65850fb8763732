"""Circuits to decision diagrams: rewriting, orders and building. Nothing here imports JAX."""
