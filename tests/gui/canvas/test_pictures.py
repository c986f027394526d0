"""What the drawing shows, on the screen and exported."""

from itertools import combinations
from xml.etree import ElementTree

import pytest
from PySide6.QtGui import QImage

from macom.bundled import bundled
from macom.gui import theme
from macom.gui.canvas.pictures import export_drawing
from macom.gui.canvas.readings import Readings
from macom.gui.canvas.scene import Scene
from macom.gui.kinds.reading import Reading
from macom.modelworld.editing import edits
from macom.modelworld.elements import Link
from macom.modelworld.files import model_file
from macom.modelworld.model import Note
from tests.gui.user import CASES

MODELS = sorted([*CASES.glob("*/*.macom"), *bundled("examples").glob("*.macom")])


@pytest.mark.parametrize("path", MODELS, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_nothing_overlaps_and_no_link_runs_through_a_symbol(qapp, path):
    model = model_file.load(path)
    scene = Scene()
    scene.show(model, readings=Readings({name: Reading("load 99.9%") for name in model.elements}))
    boxes = [*scene.elements.values(), *scene.notes]
    parts = [(item, part.translated(item.pos())) for item in boxes for part in item.parts]
    labels = [line.label for line in scene.lines if line.label.isVisible()]
    parts += [(label, label.rect.translated(label.pos())) for label in labels]
    assert [(a, b) for (i, a), (j, b) in combinations(parts, 2) if i is not j and a.intersects(b)] == []
    for key, link in scene.links.items():
        points = [link.point_at(step / 50) for step in range(1, 50)]
        for item in boxes:
            assert not any(item.body.contains(point - item.pos()) for point in points), key


def test_the_summary_follows_the_parameters(line):
    desk = edits.changed(line.model.elements["desk"], servers="n", capacity="n + 12")
    line.start_with(edits.changed(edits.with_element(line.model, "desk", desk), parameters={"n": 5}))
    line.document.apply(edits.changed(line.model, parameters={"n": 30}), "Set")
    assert ", ".join(line.scene.elements["desk"].look.lines) == "30 servers, service 1, 12 waiting places"


def test_a_broken_model_is_still_drawn(line):
    desk = edits.changed(line.model.elements["desk"], servers="1/0", holds={"gone": 1}, at=(1e300, 0.0))
    links = [*line.model.links, Link(from_="desk", to="nowhere"), Link(from_="done", to="calls")]
    line.start_with(edits.changed(edits.with_element(line.model, "desk", desk), links=links))
    line.key("Ctrl+0")
    assert line.canvas.visible_area().contains(line.scene.elements["desk"].pos())
    assert line.scene.link_item(3).look.severity == "error"
    assert not line.canvas.grab().isNull()


def test_the_drawing_exports_in_three_formats_with_text_as_text(line, tmp_path):
    model = edits.rename_element(line.model, "desk", "<i>R&D")
    line.start_with(
        edits.changed(model, title="a < b & c", notes=[Note(text="</text>\x07", at=(0.0, 120.0))])
    )
    for name in ("net.png", "net.svg", "net.pdf"):
        line.answering(lambda: line.menu("File", "Export", "Drawing"), tmp_path / name)
    picture = QImage(str(tmp_path / "net.png"))
    assert picture.width() > 1500
    colours = {picture.pixelColor(x, y).name() for x in range(picture.width()) for y in range(60, 180, 10)}
    assert {"#ffffff", theme.LIGHT.kinds["source"], theme.LIGHT.kinds["station"]} <= colours
    svg = ElementTree.parse(tmp_path / "net.svg")
    assert {"<i>R&D", "calls"} <= {text.text for text in svg.findall(".//{*}text")}
    assert not svg.findall(".//{*}image")
    pdf = (tmp_path / "net.pdf").read_bytes()
    assert pdf.startswith(b"%PDF") and pdf.rstrip().endswith(b"%%EOF") and b"/Subtype /Image" not in pdf


@pytest.mark.parametrize("stale", [False, True])
def test_only_fresh_results_are_exported(line, tmp_path, stale):
    export_drawing(line.model, tmp_path / "a.svg", Readings({"desk": Reading("load 42%")}, stale=stale))
    assert ("load 42%" in (tmp_path / "a.svg").read_text()) is not stale


def test_the_theme_reaches_the_canvas(line, qapp):
    palette = qapp.palette()
    try:
        for mode, colours in (("Dark", theme.DARK), ("Light", theme.LIGHT)):
            line.menu("View", "Theme", mode)
            line.canvas.set_grid(False)
            assert line.canvas.viewport().grab().toImage().pixelColor(9, 9).name() == colours.canvas
            assert line.scene.elements["desk"].look.colours is colours
    finally:
        qapp.setStyleSheet("")
        qapp.setPalette(palette)
