"""What a trip costs under a plan, and which parts or plans can never matter."""
