"""The least or the greatest value of an expression over some parameters, subject to a goal."""
