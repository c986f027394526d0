"""What to beware of in a solved network, whichever engine solved it."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from macom.analysis.settings import SIMULATION
from macom.compiler.bounds.populations import Bounds
from macom.compiler.bounds.refusals import fan

if TYPE_CHECKING:
    from macom.measures.solution import Solution

INEXACT = "Some figures are right only to a relative error of about"


def _ways_of_losing(bounds: Bounds, places: list[tuple[str, int]], customers: int) -> Iterator[str]:
    network = bounds.network
    for name, c in places:
        station = network.stations[name]
        targets = dict.fromkeys(link.target for link in fan(network, name))
        if station.has_waiting and station.demands[c].abandonment:
            yield f"they give up at {network.called(name)}"
        yield from (f"they reach the loss exit '{own}'" for own in targets if network.kinds[own] == "loss")
        if station.blocking == "lose" and not station.line and not bounds.refusals.always_routes(name):
            stations = [
                own for own in targets if own in network.stations and not bounds.refusals.always_takes(own)
            ]
            tight = [own for own in stations if network.stations[own].capacity < customers] or stations
            cause = f"{network.called(tight[0])} has no room" if tight else "no link is open"
            yield f"station '{name}' loses them when {cause}"


def _leaks(bounds: Bounds, solution: "Solution") -> Iterator[str]:
    """Closed networks whose long run has fewer customers than their start."""
    network = bounds.network
    for quota in bounds.closed_chains():
        places = list(quota.units)
        forked = any(name in network.forks for name, _ in network.reached_from(places))
        if quota.always_met or forked or not any(place in network.onward(*place) for place in places):
            continue
        left = sum(solution.occupants(*place, until_service=False) for place in places)
        ways = list(dict.fromkeys(_ways_of_losing(bounds, places, quota.limit)))
        if ways and left < quota.limit * (1 - 1e-6):
            yield (
                f"Of the {quota.limit:,} customers who circulate at the start, {quota.limit - left:.6g} are "
                f"lost for good: {'; '.join(ways[:3])}. The long-run figures are those of the "
                f"{round(left, 9):.6g} who are left. To keep them all, give the stations room for them, or a "
                "blocking other than 'lose'."
            )


def harmless_truncation(tolerance: float) -> str:
    return f"Truncated, within the tolerance of {tolerance:g}."


def is_on_truncation(warning: str) -> bool:
    """Whether a warning only says where the chain was cut off."""
    own = warning.removeprefix("For some of the measures: ")
    return own.startswith(("The chain was truncated", "Truncated:"))


def short_of_tolerance(error: float, tolerance: float, truncated: bool = False) -> list[str]:
    if error <= tolerance:
        return []
    cause = "Rounding allows no more. Ask for a larger tolerance."
    if truncated and error > 1e-10:
        cause = "No larger chain was within the allowed states and memory. Raise max-states to go further."
    return [f"{INEXACT} {error:.1e}, and not to the tolerance of {tolerance:g}. {cause}"]


def cautions(bounds: Bounds, solution: "Solution", tolerance: float) -> list[str]:
    leaks = _leaks(bounds, solution) if solution.performance.network["mean_number"] is not None else ()
    error = 0.0 if solution.report.method == SIMULATION else solution.report.error_estimate
    inexact = short_of_tolerance(error, tolerance, bool(solution.truncations))
    return [*map(str, bounds.network.warnings), *solution.warnings, *leaks, *inexact]
