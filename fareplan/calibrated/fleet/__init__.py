"""The cars: how many stood where, and who found none free."""
