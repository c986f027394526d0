"""What a JMT file says: its nodes, times and routes, and what JMT makes of them."""
