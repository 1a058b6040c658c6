"""How members answer a price table: what it bills them, and what they then do."""
