"""Learning from other prices: measuring how members react, and planning a trial."""
