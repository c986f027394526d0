"""The methods that work on a partition of the states: block elimination, block iteration and aggregation."""
