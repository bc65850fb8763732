"""Arithmetic that several packages share."""
