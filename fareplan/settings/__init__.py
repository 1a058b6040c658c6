"""The settings: their types, defaults and loading."""
