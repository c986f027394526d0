"""Overload, too many states and closed loops, as the drawing and Problems tell of them."""

import pytest
from pytest import approx

import macom
from macom.gui.results.obstacles import obstacles
from macom.modelworld.editing.edits import changed, with_element
from macom.modelworld.network.resolving import check
from macom.runtime.errors import NotSolved
from tests.analysis.engines.scheduled.desk import desk
from tests.analysis.studies.models import group, queue
from tests.gui.dialogs.driving import click, replace_text


def listed(user):
    problems = user.window.tabs.problems.list
    return [problems.item(row).text() for row in range(problems.count())]


def test_an_overloaded_station_is_marked_until_it_is_relieved(qtbot, user):
    user.start_with(queue())
    field = user.window.tabs.tables["parameters"].rows["load"].value_field
    replace_text(field, "12")
    qtbot.waitUntil(lambda: user.scene.elements["trunks"].look.severity == "error")
    (words,) = listed(user)
    assert "overloaded" in words and "load is 1.2" in words
    assert user.window.tabs.tabText(3) == "Problems (1)" and not user.document.problems
    replace_text(field, "9")
    qtbot.waitUntil(lambda: not listed(user))
    assert not user.scene.elements["trunks"].look.severity


@pytest.mark.parametrize(("or_simulate", "severity"), [(False, "error"), (True, "warning")])
def test_too_many_states_are_laid_at_the_door_of_their_cause(qtbot, user, or_simulate, severity):
    trunks = macom.Station(service=macom.Erlang(phases=40, mean=1), servers=60, capacity=99)
    model = with_element(group(), "trunks", trunks)
    user.start_with(changed(model, solver=changed(model.solver, or_simulate=or_simulate)))
    qtbot.waitUntil(lambda: user.scene.elements["trunks"].look.severity == severity)
    assert "too large" in listed(user)[0]


@pytest.mark.parametrize(
    ("fields", "most_states", "words"),
    [
        ({"speed": "min(trunks, 0.5)"}, None, "overloaded"),
        ({"patience": 1000, "servers": 7}, 50, "too many states"),
    ],
)
def test_what_only_solving_shows_is_marked_too(fields, most_states, words):
    model = with_element(queue(), "trunks", changed(queue().elements["trunks"], **fields))
    model = changed(model, solver=changed(model.solver, max_states=most_states))
    with pytest.raises(NotSolved) as failure:
        macom.solve(model)
    (problem,) = obstacles(model, str(failure.value))
    assert problem.element == "trunks" and words in problem.message


def test_a_peak_that_the_rest_of_the_day_makes_up_for_is_no_overload():
    assert not list(obstacles(desk(1, [3, 0.1], [2, 2], repeat=True), ""))


def test_a_loop_is_offered_a_population_and_loses_nobody(user):
    offer = user.window.population_offer
    for x in (-200, 100):
        user.drag(user.tool("station"), (x, 0))
    user.link("station1", "station2")
    assert offer.isHidden()
    user.link("station2", "station1")
    (words,) = listed(user)
    assert "population" in words and "source" not in words
    click(offer.buttons["Add a Population"])
    assert offer.isHidden() and not listed(user)
    user.drag(user.tool("station"), user.on_link(0, 0.5))
    stations = macom.solve(user.model, parameters={"population": 30}).elements.values()
    assert [own.figures["mean_number"] for own in stations] == approx([10] * 3)


def test_capacities_from_the_file_and_those_of_an_open_loop_stay(user):
    stations = {
        name: macom.Station(service=macom.Exponential(mean=1), capacity=10, at=(x, 0.0))
        for name, x in (("a", -200.0), ("b", 100.0))
    }
    user.start_with(macom.Model(elements=stations, links=[macom.Link(from_="a", to="b")]))
    user.link("b", "a")
    assert user.model.elements == stations
    user.document.undo_stack.undo()
    user.drag(user.tool("sink"), (100, 200))
    user.link("b", "sink1")
    user.link("b", "a")
    user.drag(user.tool("station"), user.on_link(0, 0.5))
    assert len(user.model.links) == 4 and user.model.elements["station1"].capacity == 10
    assert all("Link it to a source" in own.message for own in check(user.model))
