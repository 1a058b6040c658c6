"""The calibrated model: demand that starts from today's table and the operator's own members."""
