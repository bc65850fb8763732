"""Results to tables, CSV and the report."""
