"""The panel that lists the states of the solved chain."""
