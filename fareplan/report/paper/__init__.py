"""What is said about a run of the paper's model."""
