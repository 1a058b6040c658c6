"""`fareplan explore`: a page on which to try prices against a finished run."""
