"""Records, and their forms: tables, CSV, workbooks, frames, pictures and the report."""
