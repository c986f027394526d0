"""The drawing and the palette stay in sight, whatever the window's size."""

import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest

import macom
from macom.gui.canvas.readings import readings_of
from macom.gui.settings import settings
from macom.gui.window import MainWindow
from macom.modelworld.editing import edits
from tests.analysis.studies.models import group


def in_a_row(left, step):
    return edits.placed(group(), {name: (left + at * step, 0.0) for at, name in enumerate(group().elements)})


def is_in_sight(user):
    return user.canvas.visible_area().contains(user.scene.extent())


@pytest.mark.parametrize("zoomed_since", [False, True])
def test_undoing_a_layout_brings_the_drawing_back_into_sight(user, zoomed_since):
    user.document.reset(in_a_row(5000.0, 400))
    user.key("Ctrl+L", *["Ctrl+-"] * zoomed_since, "Ctrl+Z")
    assert user.model.elements["calls"].at == (5000, 0) and is_in_sight(user)
    user.key("Ctrl+Shift+Z")
    assert is_in_sight(user)


def test_scroll_bars_lead_back_to_a_drawing_that_is_out_of_sight(qtbot, user):
    user.document.reset(in_a_row(0.0, 160))
    bars = user.canvas.bars
    user.drag((160, 100), user.at((160, 100)) + QPoint(700, 0), button=Qt.MiddleButton)
    # They follow with a delay, and may already have caught up with a part of the drag.
    qtbot.waitUntil(lambda: bars.across.isVisible() and not user.canvas._bars_due.isActive())
    assert not is_in_sight(user) and not bars.down.isVisible()
    start, end = (bars.across.mapTo(user.window, QPoint(x, 5)) for x in (40, bars.across.width() - 1))
    user.drag(start, end)
    qtbot.waitUntil(bars.across.isHidden)
    assert is_in_sight(user)


@pytest.mark.parametrize("step", [90, 100, 120])
def test_a_flow_never_hides_an_arrowhead(user, step):
    user.start_with(in_a_row(0.0, 200))
    user.drag("calls", (200 - step, 0), keys=Qt.AltModifier)
    user.canvas.show_readings(readings_of(macom.solve(user.model), user.model))
    bodies = [item.body.translated(item.pos()) for item in user.scene.elements.values()]
    for link in user.scene.links.values():
        label = link.label.rect.translated(link.label.pos())
        assert link.look.flow and not label.intersects(link.head.boundingRect())
        assert step < 120 or not any(map(label.intersects, bodies))


@pytest.mark.parametrize(("size", "least"), [((800, 560), (400, 320)), ((683, 384), (240, 180))])
def test_a_small_window_keeps_its_canvas_and_its_whole_palette(user, size, least):
    window, roomy = user.window, (user.window.size(), user.canvas.size())
    window.resize(*size)
    QTest.qWait(50)
    assert window.size().toTuple() == size
    assert user.canvas.width() >= least[0] and user.canvas.height() >= least[1]
    for button in window.element_palette.buttons.values():
        assert button.visibleRegion().boundingRect() == button.rect()
    user.drag(user.tool("loss"), user.canvas)
    assert list(user.model.elements) == ["loss1"]
    window.resize(roomy[0])
    QTest.qWait(50)
    assert user.canvas.size() == roomy[1]


def test_a_layout_from_a_larger_screen_leaves_room_for_the_canvas(user):
    user.window.resizeDocks([user.window.results_dock], [900], Qt.Horizontal)
    QTest.qWait(20)
    settings().setValue("layout", user.window.saveState())
    later = MainWindow()
    later.resize(800, 560)
    later.show()
    QTest.qWait(20)
    width = later.canvas.width()
    later.close()
    assert width >= 400
