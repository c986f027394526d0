"""Lines, modes, forks and joins, from the palette to their figures, by mouse and keys."""

from itertools import pairwise

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

import macom
from macom.bundled import bundled
from macom.gui.canvas.readings import readings_of
from macom.gui.results.tabulating.tables import tables_of
from macom.modelworld.network.resolving import check
from tests.gui.dialogs.driving import choose, click, fill, press, press_ok, replace_text
from tests.networks import network, station
from tests.plots.test_response import two_ways


def example(name):
    return macom.load(bundled("examples") / f"{name}.macom")


def draw(user, places, *paths):
    for kind, place in places:
        user.drag(user.tool(kind), place)
    for path in paths:
        for origin, target in pairwise(path.split(">")):
            user.link(origin, target)


def shown(model):
    """The cells of all tables by title, row and column; and the badges."""
    result = macom.solve(model)
    cells = {
        (title, row, column): cell
        for title, table in tables_of(result, model).items()
        for row, line in zip(table.rows, table.cells, strict=True)
        for column, cell in zip(table.columns, line, strict=True)
    }
    return cells, {name: own.text for name, own in readings_of(result, model).elements.items()}


def two_branches(user, middle, *more):
    places = [("source", (-360, 0)), (middle, (-200, 0)), ("station", (0, -100)), ("station", (0, 100))]
    draw(user, [*places, *more, ("sink", (340, 0))], f"source1>{middle}1>station1", f"{middle}1>station2")


def test_a_line_before_two_single_servers_is_the_mm2_queue(user):
    two_branches(user, "line")
    draw(user, [], "station1>sink1", "station2>sink1")
    user.set_up("source1", {"arrivals.rate": 1})
    user.set_up("line1", {"capacity": "inf", "rule": "random"})
    cells, badges = shown(user.model)
    assert cells["Lines", "Mean wait", "line1"] == pytest.approx(1 / 3) and badges["line1"] == "wait 0.333"
    assert cells["Overview", "Network: mean response time", "Value"] == pytest.approx(4 / 3)
    assert not any("until back" in row for _, row, _ in cells)


def test_nobody_waits_behind_a_line_whatever_the_servers_become(user):
    """So the line has the wait of the M/M/2 queue, and the station none."""
    places = [("source", (-360, 0)), ("line", (-200, 0)), ("station", (0, 0)), ("sink", (340, 0))]
    draw(user, places, "source1>line1>station1>sink1")
    user.set_up("source1", {"arrivals.rate": 1})
    user.set_up("line1", {"capacity": 30})
    schedule = macom.Schedule(durations=1, values={"staff": [2, 2]}, repeat=True)
    user.document.apply(user.model.model_copy(update={"schedule": schedule}), "Schedule")
    for servers, gate in (("staff", "team < staff"), ("4 - staff", "team < (4 - staff)"), (2, None)):
        user.set_up(user.model.links[1].to, {"name": "team", "servers": servers})
        assert user.model.links[1].when == gate
        found = macom.solve(user.model).elements
        assert [found[own].figures["mean_wait"] for own in ("line1", "team")] == pytest.approx([1 / 3, 0])
    user.set_up("team", {"capacity": 5, "servers": 3})
    assert user.model.elements["team"].capacity == 5


@pytest.mark.parametrize("settings", [{"servers": "inf"}, {"capacity": 4}])
def test_a_station_with_a_limit_of_its_own_keeps_it_behind_a_line(user, settings):
    draw(user, [("line", (-200, 0)), ("station", (0, 0))])
    user.set_up("station1", settings)
    before = user.model.elements["station1"]
    user.link("line1", "station1")
    assert user.model.elements["station1"] == before


def test_a_join_finds_its_fork_and_keeps_it_when_renamed_and_copied(user):
    two_branches(user, "fork", ("join", (200, 0)))
    draw(user, [], "station1>join1>sink1", "station2>join1")
    user.set_up("source1", {"arrivals.rate": 0.25})
    user.set_up("fork1", {"name": "split"})
    for name in ("station1", "station2"):
        user.set_up(name, {"capacity": 16, "service.mean": 1})
    cells, _ = shown(user.model)
    assert cells["Joins", "join1", "Mean span"] == pytest.approx((12 - 0.25) / 8 / 0.75)  # Nelson and Tantawi
    user.key("Ctrl+A", "Ctrl+C", "Ctrl+V", "Ctrl+L")
    elements = user.model.elements
    forks = {own.fork: name for name, own in elements.items() if own.kind == "join"}
    assert len(forks) == 2 and forks["split"] == "join1" and not check(user.model)
    assert all(elements[fork].at[0] < elements[join].at[0] for fork, join in forks.items())


def test_a_mode_is_edited_through_its_diagram_and_its_readers_follow(user):
    user.start_with(example("breakdowns"))
    user.double_click("machine")
    dialog = user.dialog()
    way = dict(dialog.diagram.arrows())[1]
    QTest.mouseClick(dialog.diagram, Qt.LeftButton, pos=way[len(way) // 2].toPoint())
    assert dialog.changes.rows.currentRow() == 1
    fill(dialog, "changes[2].after.mean", "5")
    states = dialog.states.rows
    QTest.mouseClick(dialog.diagram, Qt.LeftButton, pos=dialog.diagram.boxes()[0].center().toPoint())
    states.setFocus()
    press(Qt.Key.Key_F2, states)
    replace_text(editor := states.indexWidget(states.currentIndex()), "at work")
    press(Qt.Key.Key_Return, editor)
    QApplication.processEvents()
    fill(dialog, "name", "lathe")
    press_ok(dialog)
    user.focus()
    assert user.model.elements["shop"].speed == "lathe[`at work`]" and user.steps == 1
    cells, badges = shown(user.model)
    assert cells["Modes", "lathe [down]", "Share"] == pytest.approx(0.6 * 5 / 20)
    assert badges["lathe"] == "at work 85%"
    user.key("Ctrl+A", "Ctrl+D")
    speeds = {own.speed for own in user.model.elements.values() if own.kind == "station"}
    assert len(speeds) == 2 and not check(user.model)


def test_a_new_state_gets_a_change_and_takes_it_away_with_it(user):
    user.start_with(model := example("breakdowns"))
    user.double_click("machine")
    dialog = user.dialog()
    click(dialog.reveal("states.add"))
    click(dialog.reveal("changes.add"))
    assert [at for at, _ in dialog.diagram.arrows()] == [0, 1, 2] and len(dialog.diagram.boxes()) == 3
    click(dialog.reveal("states.remove"))
    press_ok(dialog)
    assert user.model == model


def test_a_station_serves_in_pairs_with_servers_that_read_the_state(user):
    user.start_with(example("last-come-first-served"))
    user.double_click("exchange")
    dialog = user.dialog()
    choose(dialog, "discipline", "fcfs")
    fill(dialog, "bulk.least", "2")
    fill(dialog, "servers", "1 + (exchange > 5)")
    press_ok(dialog)
    own = user.model.elements["exchange"]
    assert (own.bulk.least, own.bulk.most, own.servers) == (2, 2, "1 + (exchange > 5)") and not check(
        user.model
    )


def test_the_overview_has_the_response_times_unasked():
    cells, _ = shown(two_ways())
    assert cells["Overview", "Network [long]: mean response time", "Value"] == pytest.approx(2)
    assert cells["Overview", "Network [short]: mean number", "Value"] == pytest.approx(1.5)
    elements = {"cpu": station(2), "think": station(1, servers="inf", initial=2)}
    cells, _ = shown(network(["think>cpu>think"], elements))
    assert cells["Overview", "think: mean time until back", "Value"] == pytest.approx((1 + 1 / 3) / 2)
