"""What the noise of a simulation leaves open in a sizing's answer."""

from collections.abc import Iterable

from macom.analysis.studies.axes import number_text
from macom.analysis.studies.dimensioning.search import Search
from macom.analysis.studies.findings import whole_if_so

Interval = tuple[float | None, float | None]


def interval_of(search: Search, best: float) -> Interval:
    """The least and the most that the answer may be; None where no sure value bounds it."""
    _, before, after = search.doubtful_run(best)
    if after is not None and not search.is_met(after):
        after = None
    if before is None and after == best:
        before = after
    elif before is not None and search.whole:
        before += -1 if search.largest else 1
    first, last = (None if end is None else whole_if_so(end) for end in (before, after))
    return (last, first) if search.largest else (first, last)


def _named(parameter: str, values: list[float]) -> str:
    return f"{parameter} = {' to '.join(dict.fromkeys(map(number_text, (min(values), max(values)))))}"


def _cure(search: Search, values: Iterable[float]) -> str:
    if any(search.seen[value].stopped == "time" for value in values):
        return "To narrow that, allow more time with max-seconds."
    return f"To narrow that, ask for a finer precision, such as {search.precision / 4:.2g}."


def near_misses(search: Search, parameter: str) -> str:
    """Where the goal may be met although it was seen to be nowhere; empty if there is no such value."""
    values = list(filter(search.is_in_doubt, search.seen))
    if not values:
        return ""
    return (
        f"within the simulation's noise it may be met at {_named(parameter, values)}. {_cure(search, values)}"
    )


def doubts_of(search: Search, parameter: str, best: float) -> list[str]:
    """Warnings. A real-valued answer is always in doubt, and needs none while it has an interval."""
    run, before, after = search.doubtful_run(best)
    sure = [after] if after is not None and search.is_met(after) else []
    lines = []
    if run and (search.whole or before is None or not sure):
        missed, met = ([value for value in run if search.is_met(value) == side] for side in (False, True))
        parts = [f"{_named(parameter, missed)} may also meet the goal"] if missed else []
        parts += [f"{_named(parameter, met)} may miss {'it' if missed else 'the goal'}"] if met else []
        safe = f" {_named(parameter, sure)} surely meets it." if sure else ""
        lines.append(
            f"The noise of the simulation leaves the answer in doubt: {', and '.join(parts)}.{safe} "
            + _cure(search, run)
        )
    order = search.in_order()
    if apart := [v for v in order[: order.index(best)] if v not in run and search.is_in_doubt(v)]:
        lines.append(
            f"Within the simulation's noise, the goal may also be met at {_named(parameter, apart)}."
        )
    return lines
