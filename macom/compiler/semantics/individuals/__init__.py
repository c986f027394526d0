"""How a simulation keeps its customers: each with a timer of its own."""
