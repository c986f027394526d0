"""A network with a schedule: a chain for each interval, and the weights carried from one to the next."""
