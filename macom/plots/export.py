"""Charts as figures for a paper, and as files."""

import io
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from macom.exchange.spreadsheet import write_csv
from macom.modelworld.files.storage import FilePath, write_atomically
from macom.plots.charts import Chart
from macom.plots.rendering.drawing import draw, least_height, quiet_about_glyphs

PICTURE_FORMATS = ("png", "svg", "pdf")
_WIDTH, _HEIGHT = 5.5 * 72, 3.5 * 72
POINTS_PER_MM = 72 / 25.4
_MOST_PIXELS = 30_000
# Text stays text in SVG, and PDF embeds TrueType, since publishers refuse Type 3 fonts.
_SAVING: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "macom",
    "pdf.fonttype": 42,
    "savefig.bbox": "standard",
}
# Without a date, the same plot gives the same file.
_METADATA: dict[str, dict[str, Any]] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}


class PaperFigure(Figure):
    """A figure that a notebook shows without pyplot or `%matplotlib`."""

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        return picture(self, "png", dpi=200), {"width": round(100 * self.get_figwidth())}


def size_of(chart: Chart) -> tuple[float, float]:
    """The width and the height of its picture, in points."""
    style = chart.style
    width = style.width * POINTS_PER_MM if style.width else _WIDTH
    if style.height:
        return width, style.height * POINTS_PER_MM
    return width, max(width * _HEIGHT / _WIDTH, 1.2 * least_height(chart, width))


def figure_of(charts: Sequence[Chart]) -> Figure:
    """Charts on white at the size of a printed figure; several stand in two columns."""
    columns = min(len(charts), 2)
    rows = [charts[start : start + columns] for start in range(0, len(charts), columns)]
    sizes = {chart: size_of(chart) for chart in charts}
    heights = [max(sizes[chart][1] for chart in row) for row in rows]
    pitch, total = max(width for width, _ in sizes.values()), sum(heights)
    figure = PaperFigure(figsize=(columns * pitch / 72, total / 72), dpi=144)
    figure.set_layout_engine("none")
    FigureCanvasAgg(figure)
    top = 1.0
    for row, height in zip(rows, heights, strict=True):
        top -= height / total
        for column, chart in enumerate(row):
            wide, high = (
                sizes[chart][0] / pitch / columns,
                (sizes[chart][1] if chart.style.height else height) / total,
            )
            draw(
                chart,
                figure,
                place=Bbox.from_bounds(column / columns, top + height / total - high, wide, high),
            )
    return figure


def picture(figure: Figure, extension: str, dpi: int = 300) -> bytes:
    """The contents of a figure's file."""
    buffer = io.BytesIO()
    dpi = min(dpi, math.floor(_MOST_PIXELS / figure.get_figheight()))
    with matplotlib.rc_context(_SAVING), quiet_about_glyphs():
        figure.savefig(buffer, format=extension, dpi=dpi, facecolor="auto", metadata=_METADATA[extension])
    return buffer.getvalue()


def check_format(path: FilePath) -> str:
    """The picture format that a file's name asks for. Raises ValueError if there is no such format."""
    extension = Path(path).suffix.lower().lstrip(".")
    if extension not in PICTURE_FORMATS:
        raise ValueError(
            f"A plot cannot be saved as '{Path(path).name}'. End the name in .png, .svg or .pdf."
        )
    return extension


def save_charts(charts: Sequence[Chart], path: FilePath) -> None:
    """Write charts as one picture. Raises ValueError for an unknown extension, and WriteError."""
    extension = check_format(path)
    write_atomically(path, picture(figure_of(charts), extension))


def save_chart(chart: Chart, path: FilePath) -> None:
    """Write a chart as a picture, or its data if the name ends in .csv."""
    if Path(path).suffix.lower() == ".csv":
        write_csv(path, chart.rows())
    else:
        save_charts([chart], path)
