"""The model fitted to one operator: its estimate, its terms and its instance."""
