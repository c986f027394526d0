"""Drawing with the mouse."""

import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from macom.gui.canvas.readings import Readings
from macom.gui.kinds.reading import Reading
from macom.modelworld.editing import edits

SHIFT, ALT = Qt.KeyboardModifier.ShiftModifier, Qt.KeyboardModifier.AltModifier


def test_three_drags_and_two_links_make_a_sound_model(user):
    for kind, x in (("source", -203), ("station", 4), ("sink", 198)):
        user.drag(user.tool(kind), (x, 43))
    user.link("source1", "station1")
    user.link("station1", "sink1")
    assert [element.at for element in user.model.elements.values()] == [(-200, 40), (0, 40), (200, 40)]
    assert user.ends == [("source1", "station1"), ("station1", "sink1")]
    assert user.document.problems == []
    assert user.steps == 5
    user.key(*["Ctrl+Z"] * 5)
    assert not user.scene.items()
    user.key(*["Ctrl+Shift+Z"] * 5)
    assert len(user.scene.links) == 2


def test_a_palette_click_places_at_the_next_click_and_a_drop_outside_places_nothing(user):
    user.click(user.tool("pool"))
    assert user.tool("pool").isChecked()
    user.click((100, 100))
    user.click((-100, 100))
    user.drag(user.tool("sink"), (0, 0), user.window.results)
    assert {name: element.at for name, element in user.model.elements.items()} == {"pool1": (100, 100)}
    assert not user.tool("pool").isChecked()


def test_a_double_click_on_the_canvas_offers_every_element(user):
    user.double_click((60, -40))
    assert " ".join(user.offered()) == "Source Station Line Conex Fork Join Pool Mode Sink Loss Note"
    user.pick("Conex")
    assert user.model.elements["conex1"].at == (60, -40)


def test_valid_targets_light_up_and_others_say_why_not(line):
    end = line.pull(line.port("desk"), (100, 100), "calls")
    cues = {name: item.cue for name, item in line.scene.elements.items()}
    assert (cues["done"], cues["calls"]) == ("valid", "dimmed")
    line.release(end)
    assert line.steps == 0
    assert "from a station to a source" in line.window.statusBar().currentMessage()
    assert not any(item.cue for item in line.scene.elements.values())


def test_a_link_dropped_on_empty_space_offers_an_element_in_one_step(line):
    line.drag(line.port("calls"), (-60, 160))
    assert line.offered() == ["Station", "Line", "Conex", "Fork", "Join", "Sink", "Loss"]
    line.pick("Loss")
    assert line.ends[-1] == ("calls", "loss1")
    assert line.steps == 1


def test_a_loop_needs_the_pointer_to_leave_the_station(line):
    line.drag(line.port("desk"), (20, 0))
    assert line.steps == 0
    line.drag(line.port("desk"), (90, -90), "desk")
    assert line.ends[-1] == ("desk", "desk")


def test_loops_twins_and_opposite_links_stay_apart(line):
    line.drag(line.tool("station"), (240, 160))
    for origin, target in [("desk", "station1"), ("station1", "desk"), ("desk", "desk")] * 2:
        line.drag(line.port(origin), (120, -150), target)
    middles = [line.on_link(index, 0.5) for index in range(2, 8)]
    gaps = [(a - b).manhattanLength() for number, a in enumerate(middles) for b in middles[:number]]
    assert min(gaps) > 15


@pytest.mark.parametrize("from_palette", [True, False])
def test_an_element_dropped_on_a_link_is_spliced_in(line, from_palette):
    guarded = edits.changed(line.model.links[0], when="desk < 3")
    line.start_with(edits.with_link(line.model, 0, guarded))
    if not from_palette:
        line.drag(line.tool("conex"), (-140, 160))
    before = line.steps
    line.drag(line.tool("conex") if from_palette else "conex1", (-140, 3))
    assert line.ends == [("calls", "conex1"), ("desk", "done"), ("conex1", "desk")]
    assert [link.when for link in line.model.links] == ["desk < 3", None, None]
    assert line.steps == before + 1


@pytest.mark.parametrize("ends", [("desk", "pool1"), ("pool1", "desk")])
def test_dragging_between_station_and_pool_makes_a_dashed_hold(line, ends):
    line.drag(line.tool("pool"), (200, -160))
    line.link(*ends)
    assert line.model.elements["desk"].holds == {"pool1": 1}
    hold = line.scene.ties["desk", "pool1"]
    assert hold.pen().dashPattern()
    line.click(hold.point_at(0.5))
    line.key("Del")
    assert line.model.elements["desk"].holds == {}
    assert "pool1" in line.model.elements


@pytest.mark.parametrize("gesture", ["move", "link", "bend", "band", "palette"])
def test_escape_takes_back_a_gesture(line, gesture):
    def picture():
        return [item.pos() for item in line.scene.items()], [each.path() for each in line.scene.lines]

    before = picture()
    starts = {"move": "desk", "link": line.port("calls"), "bend": line.on_link(0), "band": (-300, -100)}
    end = line.pull(starts.get(gesture, line.tool("station")), "done")
    assert line.canvas.pointer.gesture is not None
    line.key("Esc")
    line.move(end + QPoint(9, 9))
    line.release(end)
    assert line.steps == 0
    assert sorted(map(str, picture()[0])) == sorted(map(str, before[0]))
    assert picture()[1] == before[1]
    assert not line.scene.selection().names or gesture == "move"


def test_a_move_snaps_unless_alt_is_held_and_links_follow(line):
    end = line.pull("desk", (27, 73))
    assert line.scene.link_item(1).path().pointAtPercent(0) == QPointF(68, 80)
    assert line.steps == 0
    line.release(end)
    assert line.model.elements["desk"].at == (20, 80)
    line.drag("desk", (27, 93), keys=ALT)
    assert line.model.elements["desk"].at == (27, 93)
    assert line.steps == 2


def test_a_rubber_band_selects_and_the_selection_moves_with_its_bends(line):
    line.drag(line.on_link(0), (-140, -80))
    line.drag((-300, -130), (80, 100))
    assert line.scene.selection().names == ("calls", "desk")
    assert line.scene.selection().links == (0,)
    line.drag("desk", (0, 100))
    assert line.model.elements["calls"].at == (-240, 100)
    assert line.model.links[0].via == [(-140, 20)]
    line.click("done", SHIFT)
    line.click("calls", SHIFT)
    assert line.scene.selection().names == ("desk", "done")
    line.click("desk")
    assert len(line.scene.selection()) == 1
    line.click((0, -200))
    assert not line.scene.selection()


def test_links_are_bent_straightened_and_redirected(line):
    line.drag(line.on_link(1, 0.7), (160, -100))
    line.drag(line.on_link(1, 0.2), (80, -100))
    line.drag((160, -100), (180, -120))
    assert line.model.links[1].via == [(80, -100), (180, -120)]
    line.double_click((80, -100))
    assert line.model.links[1].via == [(180, -120)]
    line.menu("Arrange", "Straighten")
    assert line.model.links[1].via == []
    line.drag(line.tool("loss"), (240, 160))
    line.click(line.on_link(1))
    line.drag(line.scene.link_item(1).head_grip(), "loss1")
    assert line.ends == [("calls", "desk"), ("desk", "loss1")]


def test_results_and_undo_in_the_middle_of_a_drag_do_no_harm(line):
    line.drag(line.tool("loss"), (240, 160))
    end = line.pull("loss1", (100, 100))
    line.canvas.show_readings(Readings({"desk": Reading("load 5%")}))
    assert line.scene.elements["loss1"].pos() == QPointF(100, 100)
    line.key("Esc")
    assert line.scene.elements["desk"].look.reading.text == "load 5%"
    line.release(end)
    end = line.pull("loss1", (100, 100))
    line.key("Ctrl+Z")
    line.move((0, 100))
    line.release(end)
    assert list(line.model.elements) == ["calls", "desk", "done"]


def test_the_wheel_zooms_at_the_pointer_and_the_view_pans_and_fits(line):
    viewport = line.canvas.viewport()
    before = line.at("done")
    spot = QPointF(viewport.mapFrom(line.window, before))
    turn = QPoint(0, 360)
    wheel = QWheelEvent(spot, spot, QPoint(), turn, Qt.NoButton, Qt.NoModifier, Qt.NoScrollPhase, False)
    QApplication.sendEvent(viewport, wheel)
    assert line.canvas.zoom == pytest.approx(1.2**3)
    assert (line.at("done") - before).manhattanLength() <= 2
    before = line.at("done")
    line.drag(before, before + QPoint(-90, 60), button=Qt.MouseButton.MiddleButton)
    assert line.at("done") == before + QPoint(-90, 60)
    assert not line.canvas.visible_area().contains(line.scene.extent())
    line.key("Ctrl+0")
    assert line.canvas.visible_area().contains(line.scene.extent())
    assert line.steps == 0


def test_space_turns_a_drag_into_a_pan(line):
    before = line.at("desk")
    QTest.keyPress(line.window.windowHandle(), Qt.Key.Key_Space)
    line.drag(before, before + QPoint(60, 30))
    QTest.keyRelease(line.window.windowHandle(), Qt.Key.Key_Space)
    assert (line.at("desk"), line.steps) == (before + QPoint(60, 30), 0)
    line.drag("desk", (0, 100))
    assert line.steps == 1


def test_a_drag_past_the_edge_scrolls(line, qtbot):
    right = line.canvas.visible_area().right()
    end = line.pull("done", (right + 30, 0))
    qtbot.waitUntil(lambda: line.canvas.visible_area().right() > right + 50)
    line.release(end)
    assert line.model.elements["done"].at[0] > right + 50
