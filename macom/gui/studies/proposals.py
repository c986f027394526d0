"""What a new study starts with: something that can be run as it is."""

import math
import re
from collections.abc import Collection

from macom.analysis.studies.preparing import usual_measures
from macom.gui.dialogs.fields.entry import rounded
from macom.modelworld.editing.common_measures import has_waits
from macom.modelworld.editing.number_fields import number_fields, with_fields
from macom.modelworld.editing.parameter_types import Use, uses
from macom.modelworld.elements import Line, Station
from macom.modelworld.expressions.syntax import quoted
from macom.modelworld.expressions.wording import number_in
from macom.modelworld.model import Model
from macom.modelworld.network.resolving import parameter_values
from macom.modelworld.studies import (
    Axis,
    OptimisationStudy,
    Range,
    SensitivityStudy,
    SizingStudy,
    Study,
    SweepStudy,
)


def _value_and_use(model: Model, parameter: str) -> tuple[float, Use | None]:
    """It may be the name that a field would get."""
    model = with_fields(model, parameter)
    return parameter_values(model).get(parameter, 1), uses(model).get(parameter)


def next_to_vary(model: Model, count: bool, used: Collection[str] = ()) -> str:
    """A parameter of the right sort; else a rate of arrivals or a number of servers; else anything."""
    use, fields = uses(model), number_fields(model)
    wanted = ("servers", "size") if count else ("arrivals", "initial")
    suited = [name for name in use if (use[name] == "count") == count]
    suited += [name for name, own in fields.items() if own.path[2] in wanted and own.value != "inf"]
    return next((name for name in (*suited, *use, *fields) if name not in used), "")


def axis_around(model: Model, parameter: str) -> Axis:
    """From about half to one and a half times the present value, in round steps."""
    value, use = _value_and_use(model, parameter)
    value = value if 1e-200 < abs(value) < 1e200 else 0
    if use == "probability" and 0 <= value <= 1:
        return Axis(parameter=parameter, start=0, stop=1, count=21)
    if not value:
        return Axis(parameter=parameter, start=0, stop=10 if use == "count" else 1, count=11)
    decade = 10.0 ** math.floor(math.log10(abs(value) / 20))
    step = next(decade * factor for factor in (1, 2, 5, 10) if abs(value) <= 30 * decade * factor)
    step = max(step, 1) if use == "count" else step
    first, last = sorted(math.ceil(share * value / step - 1e-9) for share in (0.5, 1.5))
    last = max(last, first + 4)
    return Axis(
        parameter=parameter, start=rounded(first * step), stop=rounded(last * step), count=last - first + 1
    )


def further_axis(model: Model, parameter: str) -> Axis:
    """A few values, for a family of curves."""
    axis = axis_around(model, parameter)
    assert isinstance(axis.start, int | float) and isinstance(axis.stop, int | float) and axis.count
    steps = axis.count - 1
    values = (axis.start + (axis.stop - axis.start) * at / steps for at in (0, steps // 2, steps))
    return Axis(parameter=parameter, values=[rounded(value) for value in values])


def _scheduled_staff(model: Model) -> dict[str, str]:
    """The names of the schedule that stand in a number of servers, each with such a station."""
    words = {
        name: re.findall(r"\w+", str(getattr(own, "servers", ""))) for name, own in model.elements.items()
    }
    names = model.schedule.values if model.schedule else ()
    return {name: station for name in names for station, own in words.items() if name in own}


def sizing_of(model: Model, parameter: str, goal: str) -> SizingStudy:
    """The fewest of a count, such as trunks; the most of anything else, such as load."""
    if model.schedule and parameter in model.schedule.values:
        most = max(
            (number_in(own, parameter_values(model)) or 0 for own in model.schedule.values[parameter]),
            default=0,
        )
        top, is_staff = math.ceil(min(max(100, 3 * most), 1e6)), parameter in _scheduled_staff(model)
        return SizingStudy(parameter=parameter, low=1, high=top, goal=goal, largest=not is_staff, whole=True)
    value, use = _value_and_use(model, parameter)
    value = value if 1e-200 < value < 1e200 else 1
    low, high = (1, max(100, math.ceil(10 * value))) if use == "count" else (value / 100, 10 * value)
    low, high = (0, 1) if use == "probability" else (low, high)
    return SizingStudy(
        parameter=parameter,
        low=rounded(low, 2),
        high=rounded(high, 9),
        goal=goal,
        largest=use != "count",
        whole=use == "count",
    )


def range_of(model: Model, parameter: str) -> Range:
    sizing = sizing_of(model, parameter, "")
    return Range(parameter=parameter, low=sizing.low, high=sizing.high, whole=sizing.whole)


def _usual_goal(model: Model) -> str:
    """Few are to be lost; or few are to wait, in a queue that loses nobody."""
    parameters = parameter_values(model)
    rooms = {name: own for name, own in model.elements.items() if isinstance(own, Station | Line)}
    sources = [quoted(name) for name, element in model.elements.items() if element.kind == "source"]
    for name, room in rooms.items():
        if room.capacity == "inf" and room.patience is None and sources and has_waits(room, parameters):
            return f"{quoted(name)}.p_wait <= 0.2"
    if len(sources) == 1 and all(room.patience is None for room in rooms.values()):
        return f"{sources[0]}.call_congestion <= 0.01"
    return "network.loss <= 0.01" if sources else ""


def proposal(model: Model, kind: str) -> Study:
    measure = next((quoted(name) if model.measures else name for name in usual_measures(model)), "")
    if kind == "sensitivity":
        rooms = [own for own in model.elements.values() if isinstance(own, Station | Line)]
        if measure == "network.loss" and all(own.capacity == "inf" and not own.patience for own in rooms):
            measure = "network.mean_sojourn"
        return SensitivityStudy(measure=measure)
    parameter = next_to_vary(model, count=kind != "sweep")
    if kind == "sweep":
        return SweepStudy(vary=[axis_around(model, parameter)])
    goal = _usual_goal(model)
    if kind == "sizing" and (staff := _scheduled_staff(model)):
        parameter, station = next(iter(staff.items()))
        lines = [name for name, own in model.elements.items() if own.kind == "line"]
        feeding = [
            name for name in lines if any(own.from_ == name and own.to == station for own in model.links)
        ]
        goal = " and ".join(f"{quoted(room)}.p_wait <= 0.2" for room in feeding or lines or [station])
    if kind == "sizing":
        return sizing_of(model, parameter, goal)
    cost = next((name for name in model.measures if "cost" in name.lower()), None)
    objective, goal = (quoted(cost), "") if cost else (quoted(parameter), goal)
    return OptimisationStudy(objective=objective, vary=[range_of(model, parameter)], goal=goal)
