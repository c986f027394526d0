import csv
import io
import pickle
import subprocess
import sys
import xml.etree.ElementTree as ET

import matplotlib
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.image import imread
from matplotlib.transforms import Bbox

from macom.plots.charts import BarChart, Bars, HeatMap, LineChart, Mark, Series
from macom.plots.export import figure_of, picture, save_chart
from macom.plots.lettering import number_text
from macom.plots.readout import readout
from macom.plots.rendering.drawing import draw, least_height

X = np.arange(1, 5)
NAMES = ["_first", "$5 and $6", r"$\oops{$", "<b>&amp;</b>", "=1+1", "Zürich 東京"]


def lines(names=("a", "b"), y=(1.0, 2.0, 3.0, 4.0), style="line", **more):
    series = tuple(Series(name, X, np.array(y) * (1 + turn), style) for turn, name in enumerate(names))
    return LineChart(**{"title": "Lines", "x_label": "x", "y_label": "y", "series": series, **more})


def bars(names=("a", "b"), y=None, **more):
    values = np.arange(1.0, len(names) + 1) if y is None else np.array(y)
    return BarChart(**{"title": "Bars", "categories": tuple(names), "bars": (Bars("v", values),), **more})


def cells(values=((1, 2, 3, 4), (5, 6, 7, 8)), **more):
    labels = {"title": "Cells", "x_label": "x", "y_label": "y", "value_label": "v"}
    return HeatMap(x=X, y=X[: len(values)] * 10, values=np.array(values, dtype=float), **labels | more)


def svg_texts(chart):
    root = ET.fromstring(picture(figure_of([chart]), "svg"))
    return ["".join(node.itertext()) for node in root.iter("{http://www.w3.org/2000/svg}text")]


def read_csv(path):
    return list(csv.reader(io.StringIO(path.read_text(encoding="utf-8-sig"))))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("make", [lines, bars])
def test_names_stay_text_whatever_the_users_matplotlibrc_says(make):
    with matplotlib.rc_context({"text.usetex": True, "axes.formatter.use_mathtext": True}):
        texts = svg_texts(make([*NAMES, "bell\x07\nring"], title="$x^2$", x_label="$a$", notes=("$n$",)))
    assert {*NAMES, "bell  ring", "$x^2$", "$a$", "$n$"} <= set(texts)


def test_the_three_formats_are_fit_for_print(tmp_path):
    for extension in ("png", "SVG", "pdf"):
        save_chart(lines(NAMES), tmp_path / f"plot.{extension}")
    image = imread(tmp_path / "plot.png")
    assert image.shape[:2] == (1050, 1650)
    assert image[0, 0].tolist() == [1, 1, 1, 1]
    assert ET.parse(tmp_path / "plot.SVG").getroot().get("width") == "396pt"
    pdf = (tmp_path / "plot.pdf").read_bytes()
    assert b"/FontFile2" in pdf and b"/Type3" not in pdf


def test_an_unknown_format_is_refused_with_the_known_ones(tmp_path):
    with pytest.raises(ValueError, match=r"\.png, \.svg or \.pdf"):
        save_chart(lines(), tmp_path / "plot.gif")
    assert not list(tmp_path.iterdir())


def test_csv_holds_the_numbers_in_full_with_guarded_names_and_the_cautions(tmp_path):
    chart = lines(["=1+1", "b"], y=(1e-300, 1 / 3, np.nan, 4), cautions=("Truncated.",))
    save_chart(pickle.loads(pickle.dumps(chart)), tmp_path / "plot.csv")
    rows = read_csv(tmp_path / "plot.csv")
    assert rows[0] == ["x", "'=1+1", "b", "Notes"]
    assert rows[1] == ["1", "1e-300", "2e-300", "Truncated."]
    assert float(rows[2][1]) == 1 / 3
    assert rows[3] == ["3", "", "", ""]


def test_curves_over_different_points_get_columns_of_their_own():
    series = (Series("a", X[:2], X[:2] * 2), Series("b", X[1:], X[1:] * 3))
    table = LineChart(title="", x_label="x", series=series).table()
    assert table == [("x", "a", "x", "b"), (1, 2, 2, 6), (2, 4, 3, 9), (None, None, 4, 12)]


def test_a_heat_map_lists_and_reads_its_cells_by_their_coordinates():
    assert (3, 20, 7.0) in cells().table()
    assert readout(cells(), 2.8, 19) == "x: 3\ny: 20\nv: 7"


def test_pinned_bars_are_matched_by_name():
    table = bars(["a", "b"], [1, 2]).beside(bars(["b", "c"], [20, 30])).table()
    assert table[0] == ("Name", "v", "v (pinned)")
    assert np.isnan(table[1][2])
    assert table[2] == ("b", 2, 20)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("log", [False, True])
def test_degenerate_data_draw_without_a_warning(log):
    for y in ([0, 0, 0, 0], [np.nan] * 4, [np.inf, -1, 1e-320, 1e-250], [0.3, 0.3, 0.3, 0.1 + 0.2]):
        charts = [
            lines(y=y, log=log, style="bars"),
            bars("abcd", y, log=log),
            cells([y], log=log, contours=(0.1,)),
        ]
        figure = figure_of(charts)
        figure.draw_without_rendering()
        assert all(np.isfinite([*axes.get_xlim(), *axes.get_ylim()]).all() for axes in figure.axes)


@pytest.mark.parametrize("width", [280, 700])
def test_no_text_is_clipped_or_overlaps_at_the_least_height(width):
    long = "a name that goes on and on and on " * 3
    words = {"title": long, "x_label": long, "cautions": (long,), "notes": (long * 2,)}
    names = [f"{long} {number}" for number in range(5)]
    for chart in (
        lines(names, y=(1e-12, 1e-5, 1, 2), log=True, y_label=long, marks=(Mark("m", x=2),), **words),
        bars(names, **words),
        cells(y_label=long, value_label=long, **words),
    ):
        figure = Figure(figsize=(width / 72, least_height(chart, width) / 72))
        renderer = FigureCanvasAgg(figure).get_renderer()
        draw(chart, figure)
        figure.draw_without_rendering()
        boxes = [part.get_tightbbox(renderer) for part in (*figure.texts, *figure.legends, *figure.axes)]
        assert Bbox.union([*boxes, figure.bbox]).bounds == figure.bbox.bounds
        assert not any(a.overlaps(b) for turn, a in enumerate(boxes) for b in boxes[:turn])
        assert figure.axes[0].bbox.height * 72 / figure.dpi > 60


def test_a_figure_shows_in_a_notebook():
    data, size = figure_of([lines()])._repr_png_()
    assert imread(io.BytesIO(data)).shape[1] == 2 * size["width"]


def test_drawing_needs_neither_pyplot_nor_qt_nor_kernels():
    code = "import sys, macom.plots.summary; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not {"matplotlib.pyplot", "PySide6", "numba", "macom.runtime.kernels"} & set(loaded.split())


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0, "0"),
        (0.012345, "0.0123"),
        (4.5e-9, "4.5×10⁻⁹"),
        (9.9999e-13, "10⁻¹²"),
        (-12345, "−12345"),
        (999.7, "1000"),
    ],
)
def test_numbers_are_printed_as_in_a_paper(value, text):
    assert number_text(value) == text
