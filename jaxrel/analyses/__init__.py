"""The table of analyses, their typed results, and the record of a run."""
