"""From an empty window to exported plots, on the mutual overflow network of Krieger et al. (1990), V.B."""

import json
from xml.etree import ElementTree

import pytest
import scipy.io
from PySide6.QtCore import Qt
from PySide6.QtGui import QImage

from macom.modelworld.files import model_file
from tests.gui.user import CASES

# Long enough for the kernels to be compiled on a slow machine.
PATIENCE_MS = 400_000
RATES = {"source1": 40, "source2": 30, "source3": 60, "source4": 10}
TRUNKS = {"station1": 30, "station2": 60}
EXPECTED = json.loads((CASES / "core" / "mutual-overflow.expected.json").read_text())["measures"]
# The outgoing streams are lost just when both groups are full, so they share one figure.
CONGESTION = {name: EXPECTED[key]["value"] for name, key in zip(RATES, ("m1", "m2", "m2", "m3"), strict=True)}


def draw(user):
    for kind, *places in (
        ("source", (-160, -240), (-340, -100), (-340, 100), (-160, 240)),
        ("conex", (-160, -100), (-160, 100)),
        ("station", (120, -160), (120, 160)),
        ("loss", (120, 0)),
        ("sink", (320, 0)),
    ):
        for place in places:
            user.drag(user.tool(kind), place)
    for origin, *targets in (
        ("source1", "station1"),
        ("source2", "conex1"),
        ("source3", "conex2"),
        ("source4", "station2"),
        ("conex1", "station1", "station2", "loss1"),
        ("conex2", "station2", "station1", "loss1"),
        ("station1", "sink1"),
        ("station2", "sink1"),
    ):
        for target in targets:
            user.link(origin, target)


def solve(user, qtbot):
    session = user.window.session
    user.click(user.window.menus.toolbar.widgetForAction(session.solve_action))
    qtbot.waitUntil(lambda: not session.busy, timeout=PATIENCE_MS)
    assert not session.failure


def congestion_on_screen(user):
    tables = user.window.results.tables
    title = next(title for title in tables.tables if title.startswith("Sources"))
    tab = tables.tabs.tabRect(list(tables.tables).index(title)).center()
    user.click(tables.tabs.mapTo(user.window, tab))
    shown = tables.view.model()
    headers = [
        " ".join(shown.headerData(c, Qt.Orientation.Horizontal).lower().split())
        for c in range(shown.columnCount())
    ]
    column = headers.index("call congestion")
    return {name: float(shown.index(row, column).data()) for row, name in enumerate(RATES)}


def test_draw_solve_export_save_and_reopen(open_window, qtbot, tmp_path):
    user = open_window()
    window = user.window
    user.menu("Solve", "Live Solving")
    draw(user)
    for name, rate in RATES.items():
        user.set_up(name, {"arrivals.rate": rate})
    for name, trunks in TRUNKS.items():
        user.set_up(name, {"servers": trunks, "capacity": trunks, "service.mean": 1})
    for name in ("conex1", "conex2"):
        user.set_up(name, {"rule": "overflow"})
    assert user.document.problems == [] and window.session.result is None

    solve(user, qtbot)
    figures = congestion_on_screen(user)
    assert figures == pytest.approx(CONGESTION, rel=1e-3)
    badges = {name: item.look.reading for name, item in user.scene.elements.items()}
    assert [badges[name].text for name in RATES] == ["lost 65.2%", "lost 25.5%", "lost 25.5%", "lost 33.9%"]
    assert [name for name, badge in badges.items() if badge and badge.bottleneck] == ["station1"]
    assert user.scene.links["source1", "station1", 0].look.flow == f"{40 * (1 - CONGESTION['source1']):.3g}"

    user.menu("Results", "Occupancy")
    user.click("station2")
    plots = window.results.plots
    qtbot.waitUntil(lambda: plots.up_to_date, timeout=PATIENCE_MS)
    assert "station2" in plots.view.chart.title
    for name in ("plot.png", "plot.svg", "plot.pdf"):
        user.answering(lambda: user.menu("Results", "Export Plot…"), tmp_path / name)
    assert QImage(str(tmp_path / "plot.png")).width() > 600
    assert ElementTree.parse(tmp_path / "plot.svg").getroot().tag.endswith("svg")
    assert (tmp_path / "plot.pdf").read_bytes().startswith(b"%PDF")

    user.drag("sink1", (340, 40))
    assert not user.scene.elements["source1"].look.stale
    user.set_up("source1", {"arrivals.rate": 41})
    assert user.scene.elements["source1"].look.stale
    user.key("Ctrl+Z")
    assert not user.scene.elements["source1"].look.stale

    user.answering(lambda: user.menu("File", "Export", "Markov Chain"), tmp_path / "chain.mtx")
    qtbot.waitUntil(lambda: window.exporting.worker.idle, timeout=PATIENCE_MS)
    assert scipy.io.mmread(tmp_path / "chain.mtx").shape == (31 * 61, 31 * 61)

    drawn = user.model
    user.answering(lambda: user.key("Ctrl+S"), tmp_path / "overflow")
    user.key("Ctrl+N")
    assert window.session.result is None
    user.answering(lambda: user.key("Ctrl+O"), tmp_path / "overflow.macom")
    assert user.model == drawn == model_file.load(tmp_path / "overflow.macom")
    solve(user, qtbot)
    assert congestion_on_screen(user) == figures
