"""What a plan is: its parts, the names of its prices, and the tables of earlier days."""
