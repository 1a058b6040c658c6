"""DuckDB statements, one in each file, named after what they make."""
