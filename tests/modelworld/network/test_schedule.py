"""A schedule in the file: its checks, and what edits do to it."""

import pytest

import macom
from macom.modelworld.editing import clipboard, renaming
from macom.modelworld.editing.schedules import with_schedule
from macom.modelworld.problems import FieldError
from tests.networks import exponential, network, source, station


def model(values=None, durations=30, rate="calls", **fields):
    """The source has the name of a value."""
    return network(
        ["calls>q>done"],
        {"calls": source(rate), "q": station(**{"servers": "staff", **fields})},
        parameters={"peak": 4},
        schedule={
            "durations": durations,
            "values": {"calls": [1, "peak"], "staff": [2, 5], **(values or {})},
        },
        measures={"cost": "20 * staff + calls.offered + mean(calls)"},
    )


@pytest.mark.parametrize(
    ("changes", "says"),
    [
        ({"values": {"staff": [2]}}, "schedule.values.staff: It has 1 entries for 2 intervals"),
        ({"values": {"staff": [2, 2.5]}}, "station 'q', servers: In interval 2: It is 2.5. Enter a whole"),
        ({"values": {"calls": [-1, 2]}}, "source 'calls', arrivals.rate: In interval 1: It is -1"),
        ({"values": {"calls": [1, "inf"]}}, "schedule.values.calls: Interval 2: It is inf"),
        ({"values": {"q": [1, 2]}}, "'q' is also the name of a station"),
        ({"values": {"peak": [1, 2]}}, "'peak' is also the name of a parameter"),
        ({"values": {"idle": [1, 2]}}, "schedule.values.idle: Nothing reads it"),
        ({"durations": [1, 0]}, "schedule.durations: Interval 2: It is 0"),
        ({"durations": []}, "It has 0 intervals"),
        ({"speed": "1 / (staff - 2)"}, "speed: In interval 1: The expression divides by zero"),
        ({"capacity": "staff"}, "capacity: 'staff' follows the schedule, and so can stand only in"),
        ({"service": exponential("calls")}, "'calls' follows the schedule"),
        ({"rate": "calls * q"}, "arrivals.rate: 'calls' follows the schedule"),
        ({"rate": "cals"}, "Did you mean 'calls'"),
    ],
)
def test_problems(changes, says):
    assert not macom.check(model())
    assert says in str(macom.check(model(**changes))[0])


def test_it_is_saved(tmp_path):
    macom.save(model(), tmp_path / "day.macom")
    assert macom.load(tmp_path / "day.macom") == model()


def test_renaming_tells_a_value_from_a_source():
    renamed = renaming.rename_element(model(), "calls", "phone")
    assert renamed.measures["cost"] == "20 * staff + phone.offered + mean(calls)"
    assert renamed.elements["phone"].arrivals.rate == "calls"
    assert renaming.rename_parameter(model(), "peak", "top").schedule.values["calls"] == [1, "top"]
    swapped = with_schedule(model(), model().schedule, {"calls": "staff", "staff": "calls"})
    assert swapped.measures["cost"] == "20 * calls + calls.offered + mean(staff)"
    assert swapped.elements["calls"].arrivals.rate == "staff"
    with pytest.raises(FieldError, match="scheduled value"):
        renaming.rename_element(model(), "q", "staff")


def test_a_copy_brings_its_values():
    pasted, _ = clipboard.paste(macom.Model(), clipboard.extract(model(), ["calls"]), (0, 0))
    assert pasted.schedule.values == {"calls": [1, "peak"]} and pasted.parameters == {"peak": 4}
