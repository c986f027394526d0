"""Queues with no limit in which later customers overtake earlier ones: priorities, and last come first."""
