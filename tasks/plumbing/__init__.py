"""What the stages run on: the cache policy, artifacts, and their results as one record."""
