"""From probabilities to congestion, waiting times and the measures that a model names."""
