"""Three ways to solve the pricing problem."""
