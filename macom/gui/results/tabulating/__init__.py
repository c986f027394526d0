"""A result's figures as tables, and the views that show them."""
