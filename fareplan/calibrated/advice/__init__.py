"""What a table means: where its gain comes from, who pays for it, and how sure it is."""
