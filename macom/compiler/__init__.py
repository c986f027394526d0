"""From a network to its Markov chain: states, rates, event counts and tagged customers."""
