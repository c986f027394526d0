"""The docked lists beside the drawing, and the size of the model in the status bar."""
