"""What both models are asked and what they answer: rules, instances and solutions."""
