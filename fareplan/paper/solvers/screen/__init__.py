"""The exact search: bound whole groups of menus, and let SCIP decide among the few left."""
