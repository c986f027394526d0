"""Classes that are served and routed alike, dropped from the state."""
