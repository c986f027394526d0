"""The multilevel method (Horton and Leutenegger 1994), over-corrected (De Sterck and others 2012).

Gauss-Seidel sweeps soon get the ratios between neighbouring states right, but move probability over long
distances very slowly. So states are merged into aggregates, the chain on these, with its rates weighted
by the iterate, is solved in the same way, and each aggregate is scaled to the answer. A cycle only adds,
multiplies and divides positive numbers, so small probabilities converge in the relative sense too.
"""

import numpy as np

from macom.runtime.memory import require_memory
from macom.runtime.progress import Tick
from macom.solver.chains.irreducible import IrreducibleChain
from macom.solver.chains.job import Job, Outcome
from macom.solver.chains.rates import Rates
from macom.solver.iterative.continuation import note_answer, predicted, rate_profile
from macom.solver.iterative.iteration import ROUNDING, Monitor, Step
from macom.solver.multilevel.anderson import Anderson
from macom.solver.multilevel.guessing import guess
from macom.solver.multilevel.hierarchy import Hierarchy
from macom.solver.multilevel.level import Level, Swept, splits_of
from macom.solver.multilevel.planning import Plan, Scheme, make_plan
from macom.solver.multilevel.stencil import stencil_of
from macom.solver.multilevel.stencil_level import StencilLevel

# Each is dearer and safer than the one before, and is taken up when that one stalls.
_SCHEMES = (
    Scheme(on_grid=True, passes=3, overshoot=1.9),
    Scheme(on_grid=False, passes=3, overshoot=1.8),
    Scheme(on_grid=False, passes=2, overshoot=1.6),
    Scheme(on_grid=False, passes=2, overshoot=1.3),
    Scheme(on_grid=False, passes=1, overshoot=1.0),
)
# Where the bulk has come to rest, the grid is not to blame. Over-correction may have cancelled the sweeps, or
# the far tails of the start may have passed for weak couplings. So this one is planned on even probabilities.
_CAUTIOUS = Scheme(on_grid=True, passes=3, overshoot=1.3)
_WINDOW = 8
_ROUGH_CYCLES = 4
_SMALL = 300_000  # transitions
_CATCHING_UP = 26  # sweeps
_SAME_COUPLINGS = np.log(4)  # aggregates are kept until some rate has changed this much against another


def _stalled(monitor: Monitor, patience: int) -> bool:
    """Whether the last few windows of cycles have failed to gain a digit."""
    span = patience * _WINDOW
    if len(monitor.total_steps) <= span + 2:
        return False

    def shrinking(steps: list[float], factor: float) -> bool:
        return min(steps[-3:]) < factor * min(steps[:-span])

    if monitor.largest_steps[-1] < 0.1:
        return not shrinking(monitor.largest_steps, 0.1)
    # Far out in a tail, probabilities settle from the inside outwards, and the largest step tells nothing.
    bulk_moving = monitor.total_steps[-1] > 1e-12
    return not (shrinking(monitor.total_steps, 0.1) if bulk_moving else shrinking(monitor.mean_steps, 0.9))


def _tails_lag(step: Step) -> bool:
    """Tails that fall by hundreds of powers of ten take shape behind a front, which only sweeps move on.

    Where the sweeps are the lesser part of a cycle, it pays to go on with them until the tails catch up.
    That holds on a grid: aggregates that were made from the flows are upset by it.
    """
    return step.mean > max(0.3, 10 * step.moved)


def _grid(chain: IrreducibleChain) -> np.ndarray | None:
    coordinates = chain.structure.coordinates
    if coordinates is None or coordinates.shape[1] == 0:
        return None
    narrow = coordinates.dtype == np.int16
    return np.ascontiguousarray(coordinates, np.int16 if narrow else np.int32)


def _finest(chain: IrreducibleChain, x: np.ndarray, tick: Tick = lambda: None) -> Level:
    rates, reach = chain.rates, chain.reach
    tick()
    if stencil := stencil_of(rates, reach, tick):
        return StencilLevel(rates, reach, chain.exit, x, stencil)
    splits = chain.setup.remember("splits", lambda: splits_of(rates))
    if splits is None:
        order = chain.setup.remember("rising", lambda: np.lexsort((rates.indices, rates.sources())))
        rates = Rates(rates.indptr, rates.indices[order], rates.data[order])
        splits = splits_of(rates)
        assert splits is not None
    return Level(rates, reach, Swept(splits, chain.exit, x, np.zeros(chain.n)))


def _accelerator(finest: Level, plan: Plan) -> Anderson:
    """Each cycle that it remembers takes eight bytes for a state. On a grid, three do as well as five."""
    return Anderson(finest.x, finest.shares, 3 if plan.scheme.on_grid and finest.n > 100_000 else 5)


def multilevel(chain: IrreducibleChain, job: Job) -> Outcome:
    """Solve by accelerated multilevel cycles, with new aggregates whenever they stall."""
    require_memory(6 * chain.rates.count + 80 * chain.n, "multilevel", "gauss-seidel, or a smaller model")
    job.progress("Setting up the levels", None)
    monitor = Monitor(chain, job, "multilevel", limit=2000, instead="gth or lu")
    monitor.watch_cost = 5
    x, grid = predicted(chain), _grid(chain)
    cold = x is None and job.start is None
    finest = _finest(chain, job.first_iterate(chain.n) if x is None else x, monitor.report)
    x = finest.x
    monitor.report()

    plan: Plan | None = chain.setup.kept.get("plan")
    profile = rate_profile(chain)
    if plan is None or np.ptp(profile - chain.setup.kept["planned for"]) > _SAME_COUPLINGS:
        plan, chain.setup.kept["planned for"] = None, profile
        chain.setup.kept.pop("plan", None)
    # Pairs made from the flows of a mere guess serve only to get a better one.
    rough = plan is None and job.start is None
    if plan is None:
        finest.smooth()
        x /= x.sum()
        plan = make_plan(finest, grid, _SCHEMES[0], monitor.report)
    rough = rough and not plan.scheme.on_grid
    monitor.first_look = _WINDOW if plan.scheme.on_grid else 1  # on a grid, draining takes a dozen cycles
    # The guess comes after the plan, since its far tails would pass for weak couplings.
    if cold and grid is not None:
        guess(finest, grid)
        x /= x.sum()
    hierarchy, anderson = Hierarchy(finest, plan, monitor.report), _accelerator(finest, plan)
    known_gain = chain.setup.kept.get("gain", 1.0)  # a warm start ends before it could see this for itself
    changes, sweeps = 0, finest.sweeps
    while True:
        residual = hierarchy.cycle(anderson.before, sweeps)
        step = Step(*anderson.record(), residual)
        at_rest = step.largest <= ROUNDING
        catching_up = plan.scheme == _SCHEMES[0] and chain.rates.count < _SMALL and _tails_lag(step)
        sweeps = _CATCHING_UP if catching_up else finest.sweeps
        if outcome := monitor.assess(x, anderson.before, step, least_gain=max(anderson.gain, known_gain)):
            chain.setup.kept["plan"] = plan
            if len(monitor.history) > _WINDOW:
                chain.setup.kept["gain"] = anderson.gain
            note_answer(chain, outcome.distribution)
            return outcome
        if rough and len(monitor.history) == _ROUGH_CYCLES:
            scheme = _SCHEMES[1]
        elif not (at_rest or _stalled(monitor, patience=1 + changes)):
            anderson.mix()
            continue
        elif plan.scheme == _SCHEMES[0] and step.moved < job.tolerance:
            scheme = _CAUTIOUS
        else:
            changes += 1
            if changes >= len(_SCHEMES) + (0 if job.impatient else 3):
                raise monitor.at_rest()
            scheme = _SCHEMES[min(changes, len(_SCHEMES) - 1)]
        del hierarchy, plan, anderson
        level = _finest(chain, np.full(chain.n, 1 / chain.n)) if scheme == _CAUTIOUS else finest
        plan = make_plan(level, grid, scheme, monitor.report)
        del level
        hierarchy, anderson = Hierarchy(finest, plan, monitor.report), _accelerator(finest, plan)
        monitor.restart()
