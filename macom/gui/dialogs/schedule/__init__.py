"""The dialog of the schedule."""
