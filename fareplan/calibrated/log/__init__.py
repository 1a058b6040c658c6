"""The log as the model needs it: its trips, who was a member when, and on which plan."""
