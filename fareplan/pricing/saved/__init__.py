"""Price tables and coefficients in files, as fareplan writes them and as people type them."""
