"""The studies of a model in the editor: their dialog, their runs and their panel."""
