"""How charts are dressed: what a model has saved for them, and the room for a legend."""
