"""When the editor solves, and what it asks of the worker."""
