"""What both models start from: clean trips, with their types, customers and segments."""
