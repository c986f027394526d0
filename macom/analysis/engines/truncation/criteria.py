"""When the crowds at stations that affect each other die out.

With one station class crowded, every class has an inflow for each customer who leaves the crowded one: a row
of the matrix of *loads*. If its spectral radius is below 1, some weighted sum of the populations falls
whichever class is crowded, which is Foster's criterion.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import combinations, pairwise, product

import numpy as np

from macom.analysis.engines.truncation.drift import Drift
from macom.analysis.engines.truncation.ladder import Ladder, Stretch, not_known
from macom.analysis.engines.truncation.limits import switch_points
from macom.analysis.engines.truncation.saturation import HUGE, Balance, Saturation
from macom.compiler.bounds.intervals import StationClass, classes_read
from macom.compiler.generation.saturated import Crowd
from macom.measures.results import Array
from macom.modelworld.expressions.syntax import Name, names_in
from macom.modelworld.limits import MAX_COUNT
from macom.modelworld.problems import ModelError

# Loads below the first are below 1, and from the second on they are not, but for rounding.
STABLE, FULL = 1 - 1e-9, 1 - 1e-12
_FAR = (1e2, 1e3, 1e4, 1e6, 1e9)
_MOST_CROWDS = 2_000


def radius(loads: Array) -> float:
    return float(loads[0, 0] if len(loads) == 1 else np.abs(np.linalg.eigvals(loads)).max())


def radius_with(loads: Array, at: int, row: Array) -> float:
    changed = loads.copy()
    changed[at] = row
    return radius(changed)


def nearness(loads: Array, at: int, row: Array) -> float:
    """The load by which to space a ladder. Where equal weights will do with ease, it keeps them valid."""
    return max(radius_with(loads, at, row), row.sum() if row.sum() < 0.8 else 0.0)


def _weighted_load(weights: Array, at: int, row: Array) -> float:
    return float(row @ weights / weights[at])


def _weights(loads: Array) -> Array:
    """By these, each row's weighted load lies on the radius's side of 1, if the matrix allows that."""
    above = (1 + radius(loads)) / 2 if radius(loads) < STABLE else radius(loads) * (1 + 1e-9)
    return np.linalg.solve(np.eye(len(loads)) - loads / above, np.ones(len(loads))).astype(float)


def _horizons_by_radius(found: list[list[Stretch]]) -> list[float]:
    """Come in from far out, while the worst of each class's stretches still gives a radius below 1."""
    worst, horizons = np.array([own[-1].most for own in found]), [0.0] * len(found)
    steps = [
        (after.first, at, own.most) for at, ladder in enumerate(found) for own, after in pairwise(ladder)
    ]
    for end, at, row in sorted(steps, key=lambda step: -step[0]):
        if not horizons[at] and (row > worst[at]).any():
            row = np.maximum(worst[at], row)
            if radius_with(worst, at, row) < STABLE:
                worst[at] = row
            else:
                horizons[at] = end
    return horizons


def _horizon(ladder: list[Stretch], load_of: Callable[[Array], float]) -> float:
    ends = [*(own.first for own in ladder[1:]), math.inf]
    return max(
        (end for own, end in zip(ladder, ends, strict=True) if load_of(own.most) >= STABLE), default=0.0
    )


def _joint_crowds(saturation: Saturation, least: list[float]) -> Iterator[Crowd]:
    """Crowds of two classes at once, where expressions tell such crowds from either class's alone."""
    bounds, trees = saturation.bounds, saturation.expressions
    read: dict[StationClass, set[Name]] = {}
    for own in saturation.columns:
        crowded = bounds.crowded(frozenset([own]), saturation.limits[own[0]])
        names = (node for tree in trees if not crowded.ignores_region(tree) for node in names_in(tree))
        read[own] = {name for name in names if own in classes_read(bounds.network, name)}
    switches = switch_points(bounds, trees)
    points = {
        own: sorted(
            {start, *(n for n in (*_FAR, *switches[own[0]], *(n - 1 for n in switches[own[0]])) if n > start)}
        )
        for own, horizon in zip(saturation.columns, least, strict=True)
        for start in [max(horizon, saturation.limits[own[0]])]
    }
    for first, second in combinations([own for own in read if read[own]], 2):
        if len(read[first] | read[second]) > 1:
            ways = [dict([first, second])] if first[0] != second[0] else [dict([first]), dict([second])]
            for m, n, served in product(points[first], points[second], ways):
                yield Crowd({first: m, second: n}, served)


def _joint_balances(saturation: Saturation, least: list[float]) -> list[Balance]:
    crowds, name = list(_joint_crowds(saturation, least)), saturation.stations[0]
    if len(crowds) > _MOST_CROWDS:
        raise not_known(name, "too many conditions tie it to other unbounded queues")
    try:
        return [saturation.with_impatience(saturation.balance(crowd), crowd) for crowd in crowds]
    except ModelError as error:
        raise not_known(name, f"when it and another queue are very long, the model fails ({error})") from None


def rises_jointly(saturation: Saturation, found: list[list[Stretch]]) -> bool:
    """Whether classes that are overloaded one at a time stay so when two are crowded."""
    balances = _joint_balances(saturation, [1e9] * len(found))
    weights = _weights(np.array([own[-1].least for own in found])) if balances else np.zeros(0)
    return all((own.inflow @ weights >= STABLE * (own.outflow @ weights)).all() for own in balances)


def drifts_from(
    saturation: Saturation, ladders: list[Ladder], found: list[list[Stretch]], doubt: float
) -> dict[str, Drift]:
    """For stations whose loads far out are below 1. Any inflow may be larger by the factor `doubt`."""
    within = [[own for own in ladder if own.first <= MAX_COUNT] for ladder in found]
    # A flow from one to another may grow without end, and no weights would then do for all populations.
    if len(found) > 1 and radius(np.array([own[-1].most for own in within])) * doubt < STABLE:
        found = within
    found = [[replace(own, most=own.most * doubt) for own in ladder] for ladder in found]
    far, columns = np.array([own[-1].most for own in found]), range(len(found))
    ways = [(_horizons_by_radius(found), [partial(radius_with, far, at) for at in columns])]
    if len(found) > 1:
        weighted = []
        for weights in (np.ones(len(found)), _weights(far)):
            loads_of = [partial(_weighted_load, weights, at) for at in columns]
            horizons = list(map(_horizon, found, loads_of))
            if max(horizons) < math.inf:
                balances = _joint_balances(saturation, horizons)
                ways = [] if balances else ways
                if all(
                    (doubt * own.inflow @ weights < STABLE * (own.outflow @ weights)).all()
                    for own in balances
                ):
                    weighted.append((horizons, loads_of))
        ways += weighted
    if not ways:
        raise not_known(saturation.stations[0], "it may keep growing together with another queue")
    horizons, loads_of = min(ways, key=lambda way: sum(way[0]))
    network, drifts = saturation.network, {}
    simple = saturation.most_states == len(found) == doubt == 1 and not ladders[0].is_sampled
    for name in saturation.stations:
        own = [at for at in columns if saturation.columns[at][0] == name]
        firsts = np.unique([stretch.first for at in own for stretch in found[at]])
        loads = np.zeros(len(firsts))
        for at in own:
            places = np.searchsorted([stretch.first for stretch in found[at]], firsts, "right") - 1
            loads = np.maximum(loads, np.array([loads_of[at](stretch.most) for stretch in found[at]])[places])
        by_ones = all(max(source.batch) == 1 for source in network.sources.values())
        services = [network.stations[name].service(c) for c in network.visitors[name]]
        by_ones = by_ones and not saturation.layout.extended
        birth_death = simple and by_ones and len(services) == 1 == services[0].order
        # Where nobody leaves there is no way back, however unlikely the way there.
        birth_death = birth_death and not (loads[:-1] >= HUGE / 2).any()
        drifts[name] = Drift(firsts, loads, max(horizons[at] for at in own), birth_death)
    return drifts
