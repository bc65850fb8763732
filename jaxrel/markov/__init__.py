"""Markov chains for what has memory: dynamic gates, and the first failure of a repaired system."""
