"""The work folder: cached artifacts, DuckDB connections and published runs."""
