"""What stands on the drawing, and where its lines and labels run."""
