"""The dialog of a mode, with its lists and its diagram."""
