"""Our fares against what the operator billed."""
