"""Loss networks with fixed routes, by the recursion of Kaufman and Roberts and by convolution."""
