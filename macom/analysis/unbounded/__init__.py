"""Networks with a queue that has no limit: by repeating levels, by product form, or by truncation."""
