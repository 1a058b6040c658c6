"""Questions about a menu: what if, what the rules cost, and how sure it is."""
