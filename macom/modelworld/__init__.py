"""What the user draws: elements, distributions, expressions, checks and the file format."""
