"""Closed and mixed networks of product form, by convolution."""
