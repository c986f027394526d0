"""Identical stations that are treated alike, counted and not numbered."""
