"""Solving from the editor, and the tables and plots of what comes out."""
