"""A process beside the editor for all long work, so that it can be cancelled and its death loses nothing."""
