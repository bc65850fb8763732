"""The table of analyses, and their typed results."""
