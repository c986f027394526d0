"""The rules of a step, for chains and simulations alike."""
