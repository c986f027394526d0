"""Parts that cannot affect each other, solved apart."""
