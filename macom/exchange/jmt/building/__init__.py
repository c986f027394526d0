"""The elements, links and measures that mean the same."""
