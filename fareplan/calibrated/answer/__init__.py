"""Finding or scoring a price table: its figures, its gain and the cautions about it."""
