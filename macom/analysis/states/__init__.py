"""The states of a solved chain, in the model's own words."""
