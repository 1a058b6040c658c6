"""Which price tables are allowed, and the rules that a table breaks."""
