"""Recursive aggregation with Anderson acceleration: the method for large chains."""
