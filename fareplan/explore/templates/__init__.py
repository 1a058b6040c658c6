"""The page, its answers, its script and its styles."""
