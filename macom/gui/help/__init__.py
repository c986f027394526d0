"""What the editor offers to learn from: the examples and the manual."""
