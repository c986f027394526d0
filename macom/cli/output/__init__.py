"""What the commands write: text, plots and the records of a sweep."""
