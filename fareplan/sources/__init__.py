"""Where trips and zones come from, and how they reach one canonical shape."""
