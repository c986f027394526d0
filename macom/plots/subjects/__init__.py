"""From a result to a chart: a module for each thing that can be plotted."""
