"""Forecasts, as people save them."""

import pytest

import macom
from macom.exchange.forecast import forecast_in
from macom.exchange.tables.columns import table_in

TIMES = [f"{n // 2:02}:{n % 2 * 30:02}" for n in range(48)]
CALLS = [10.5 + 3 * n for n in range(48)]


def lines(*columns, between=","):
    return "\n".join(between.join(map(str, row)) for row in zip(*columns, strict=True))


@pytest.mark.parametrize(
    "text",
    [
        "Time,Calls\n" + lines(TIMES, CALLS),
        "Time;Calls\n" + lines(TIMES, CALLS, between=";").replace(".", ","),
        "Forecast for Monday\n\nTime\tCalls\n" + lines(TIMES, CALLS, between="\t") + "\nTotal\t3888",
        lines([f"{own}:00" for own in TIMES], CALLS),
        "\t".join(["Time", *TIMES]) + "\n" + "\t".join(["Calls", *map(str, CALLS)]),
    ],
    ids=["plain", "commas", "title and total", "no heading", "lying"],
)
def test_half_hours(text):
    found = forecast_in(table_in(text))
    assert (found.values, found.labels) == ({"calls": CALLS}, TIMES)
    assert [found.duration_in(unit) for unit in ("min", "Hours", "s", "")] == [30, 0.5, 1800, None]


def test_names_labels_and_lengths():
    found = forecast_in(table_in("Shift,Length,Calls per hour,Agents\nearly,6,20,3\nlate,10.5,45,7"))
    assert found.values == {"calls_per_hour": [20, 45], "agents": [3, 7]}
    assert (found.labels, found.durations) == (["early", "late"], [6, 10.5])
    counted = forecast_in(table_in("Interval,Calls\n1,5\n2,6\n3,7"))
    assert (counted.values, counted.labels) == ({"calls": [5, 6, 7]}, [])
    assert forecast_in(table_in("4 8 15")).values == {"calls": [4, 8, 15]}


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("Time,Calls\n08:00,5\n08:30,\n09:00,7", "Line 3 has no number under 'Calls'"),
        ("Time,Calls\n08:00,\n08:30,5\n09:00,7", "Line 2 has no number"),
        ("Calls\n5\nn/a\n7\n8", "Line 3 has no number"),
        ("Calls\n5\n6\n\n7\n8", "Line 4 has no number"),
        ("Time,Calls\n08:00,5\n08:30,6\n09:30,7\n10:00,2", "'09:30' on line 4 is not"),
        ("just words", "No column holds numbers"),
    ],
)
def test_a_gap_is_never_closed_up(text, says):
    with pytest.raises(macom.ModelError, match=says):
        forecast_in(table_in(text))


def test_from_a_file(tmp_path):
    (path := tmp_path / "day.csv").write_text("Time,Calls\n" + lines(TIMES, CALLS))
    expected = macom.Schedule(durations=30, repeat=True, values={"calls": CALLS}, labels=TIMES)
    assert macom.read_schedule(path, unit="min", repeat=True) == expected
    assert macom.read_schedule(path, 0.5).durations == 0.5
    with pytest.raises(macom.ModelError, match="length of the intervals"):
        macom.read_schedule(path)
