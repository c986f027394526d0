"""What closed networks and loss networks share: a product form over counts that a few sums tie together."""
