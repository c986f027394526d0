"""The long run after a schedule that does not repeat."""

import numpy as np

from macom.analysis.engines.engine import Task
from macom.analysis.engines.finite.solving import solve_chain
from macom.analysis.engines.scheduled.overload import with_last_values
from macom.analysis.engines.scheduled.stages import Spread, padded
from macom.compiler.bounds.populations import Bounds
from macom.compiler.generation.chain import Chain
from macom.compiler.generation.exploring import first_states
from macom.measures.solution import Solution
from macom.runtime.errors import NotKnown
from macom.solver.chains.classes import reachable
from macom.solver.chains.rates import Rates, rates_from_moves


def _is_forgotten(end: Spread) -> bool:
    """Whether the last values lead from all of this weight to where they would have started by themselves."""
    stage = end.stage
    starts = stage.number(first_states(stage.program)[0])
    for _ in range(6):
        flow = stage.flow
        origins = np.repeat(np.arange(stage.states), np.diff(flow.indptr))
        backward = rates_from_moves(stage.states, flow.indices.astype(np.int64), origins, flow.data)
        leads_there = reachable(backward, starts[:1])
        met = reachable(Rates(*flow[:3]), np.union1d(np.flatnonzero(end.weights), starts))
        # At the edge of what has been explored, the way back may be missing.
        if (leads_there | ~met | reachable(backward, np.flatnonzero(flow.outside))).all() and (
            leads_there[np.flatnonzero(end.weights)].all() and leads_there[starts].all()
        ):
            return True
        if stage.expanded == stage.states:
            break
        stage.grow()
    return False


def in_the_end(task: Task, end: Spread) -> Solution:
    """With the last values, from these weights on."""
    stage = end.stage
    if _is_forgotten(end):
        found: Solution = task.solve_other(Bounds(with_last_values(task.bounds.network)), None)
        return found
    while stage.expanded < stage.states and not (task.bounds.unbounded and stage.states > 200_000):
        stage.grow()
    if stage.flow.outside.any():
        raise NotKnown(
            "The long run is not known: it depends on what the schedule leaves behind. Give the stations "
            "capacities, or let the schedule repeat."
        )
    chain = Chain(stage.program, stage.space.keys, Rates(*stage.flow[:3]), padded(end.weights, stage.states))
    return solve_chain(chain, task.settings)
