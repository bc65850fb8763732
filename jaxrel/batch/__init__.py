"""Models to records, and records to output."""
