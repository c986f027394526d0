"""How far to coarsen, and how often to visit each level."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from macom.runtime.progress import Tick
from macom.solver.direct.gth import Band, band_in_order
from macom.solver.multilevel import aggregates
from macom.solver.multilevel.level import Level
from macom.solver.multilevel.merging import Coarse, Merge

_VISIT = 3000  # the fixed cost of a visit to a level, counted in transitions swept


class Scheme(NamedTuple):
    """How to coarsen: on the grid if there is one, else by `passes` pairings, and how far to over-correct.

    A correction that is constant on each aggregate falls short of a smooth error by about half, so
    going `overshoot` times as far saves many cycles. Below 2 it cannot make any error grow.
    """

    on_grid: bool
    passes: int
    overshoot: float


@dataclass(frozen=True, eq=False)
class Plan:
    """All of a hierarchy but its numbers. It serves every chain with the same pattern."""

    scheme: Scheme
    merges: list[Merge]
    visits: list[int]
    """How often a visit to each level visits the next."""
    boosts: list[float]
    band: Band
    """That of the coarsest chain."""


def _boosts(visits: list[int], overshoot: float) -> list[float]:
    """Share the overshoot among levels visited once: it multiplies up until a second visit undoes it."""
    boosts: list[float] = []
    for depth, count in enumerate(visits, 1):
        if count == 2 or depth == len(visits):
            run = depth - len(boosts)
            boosts += [overshoot ** (1 / run) - 1] * run
    return boosts


def make_plan(finest: Level, coordinates: np.ndarray | None, scheme: Scheme, tick: Tick) -> Plan:
    """Coarsen until elimination costs no more than a few sweeps of the finest chain."""
    merges: list[Merge] = []
    level, visits, repeats = finest, [], 1
    budget = float(finest.rates.count)
    coordinates = coordinates if scheme.on_grid else None
    while True:
        tick()
        found = None if coordinates is None else aggregates.on_grid(level, coordinates, tick)
        merged, coordinates = found or (aggregates.by_flows(level, scheme.passes), None)
        if not merges:
            scheme = scheme._replace(on_grid=found is not None)
        merges.append(merged)
        tick()
        level = Coarse(level, merged)
        level.restrict()
        elimination = level.n * (min(level.reach, 0.6 * level.n) ** 2 + 200)
        if level.n < 40 or repeats * elimination < 5 * finest.rates.count:
            visits.append(1)
            break
        visits.append(2 if 2 * repeats * (level.rates.count + _VISIT) < budget else 1)
        repeats *= visits[-1]
        budget *= 0.85
        level.smooth()

    return Plan(scheme, merges, visits, _boosts(visits, scheme.overshoot), band_in_order(level.rates))
