"""From parameters and time to probabilities: expressions, deviates and failure laws."""
