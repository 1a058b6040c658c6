"""The search for a better table. It proves nothing."""
