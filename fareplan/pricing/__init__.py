"""The pricing problem, its answers, and their independent check."""
