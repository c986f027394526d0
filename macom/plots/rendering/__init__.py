"""From a chart to a matplotlib figure."""
