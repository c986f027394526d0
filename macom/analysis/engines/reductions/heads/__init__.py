"""An unbounded line of several classes, of which only the first customer's is kept."""
