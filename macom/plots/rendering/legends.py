"""Where a legend stands, and in how many columns, whoever draws it."""

from macom.modelworld.styles import PlotStyle
from macom.plots.lettering import printable
from macom.plots.rendering.painting import Entry

MOST_ENTRIES = 24


def is_across(style: PlotStyle) -> bool:
    """Whether the legend runs along the sheet's width. Any other is one column."""
    return style.legend in ("above", "below")


def entries_shown(entries: list[Entry], style: PlotStyle, width: float) -> list[Entry]:
    """In the user's words, cut to what a sheet of this width in points has room for."""
    letters = max(int(width / (5.5 if is_across(style) else 12)), 12)
    named = [(handle, printable(style.names.get(name, name), letters)) for handle, name in entries]
    return [] if style.legend == "none" else [entry for entry in named if entry[1]][:MOST_ENTRIES]
