"""The exact search: bound whole groups of tables, and let SCIP decide among the few left."""
