"""Each part by its own engine, and all that has no exact answer by one simulation."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import reduce
from operator import or_

from macom.analysis.engines.engine import Costing, DoesNotApply, Task
from macom.analysis.engines.reductions.parts.figures import Assembly
from macom.analysis.engines.reductions.parts.solution import PartsSolution
from macom.analysis.engines.reductions.parts.splitting import Part, Splitting
from macom.analysis.engines.reductions.solution import listed
from macom.compiler.bounds.populations import Bounds
from macom.measures.solution import Solution
from macom.modelworld.expressions.syntax import Call, Expression, Name, names_in
from macom.modelworld.network.features import why_no_chain
from macom.modelworld.network.vocabulary import MEASURE_FUNCTIONS
from macom.modelworld.problems import ModelError
from macom.runtime.errors import NotApplicable, NotKnown, NotSolved, TooLarge

# For a station that is simulated in any case, as others lie below it, an exact answer is worth only so much.
_UPSTREAM_STATES = 100_000
_NO_EXACT_ANSWER = TooLarge, NotKnown, NotApplicable


def _leaves(tree: Expression) -> Iterator[Expression]:
    """The figures, earlier measures and functions of which a measure is made."""
    if isinstance(tree, Name) or (isinstance(tree, Call) and tree.function in MEASURE_FUNCTIONS):
        yield tree
    elif isinstance(tree, Call):
        for argument in tree.arguments:
            yield from _leaves(argument)


class _Solver:
    def __init__(self, task: Task, splitting: Splitting, cost_of: Costing) -> None:
        self._task, self._splitting, self._cost_of = task, splitting, cost_of
        self._near = task.near.assembly.solved if isinstance(task.near, PartsSolution) else {}
        self._solved: dict[Part, Solution] = {}
        self.exact: list[Part] = []

    @contextmanager
    def _naming_links(self, part: Part) -> Iterator[None]:
        """A fault is told by its link's place in the model, and not in the part."""
        try:
            yield
        except ModelError as error:
            links = self._splitting.links_of(part)
            raise ModelError(
                own if own.link is None else replace(own, link=links[own.link].index)
                for own in error.problems
            ) from None

    def exactly(self, part: Part, max_states: int | None = None) -> Solution:
        if part not in self._solved:
            bounds = self._splitting.bounds_of(part)
            with self._naming_links(part):
                self._solved[part] = self._task.solve_other(bounds, self._near.get(part), max_states)
        return self._solved[part]

    def look_upstream(self, rest: Part) -> None:
        """Solve those of its first stations that come cheaply."""
        splitting, failed = self._splitting, set[str]()
        for name in splitting.upstream_first(rest):
            if name in failed or any(name in part.elements for part in self.exact):
                continue
            part = splitting.around([name])
            if part != rest and self._comes_cheaply(part):
                self.exact = [*(own for own in self.exact if not own <= part), part]
            else:
                starts = [(name, c) for c in splitting.network.visitors[name]]
                failed.update(below for below, _ in splitting.network.reached_from(starts))

    def _comes_cheaply(self, part: Part) -> bool:
        cost = self._cost_of(self._splitting.bounds_of(part))
        try:
            return (
                cost is not None
                and cost.states <= _UPSTREAM_STATES
                and self.exactly(part, _UPSTREAM_STATES).report.error_estimate
                <= self._task.settings.tolerance
            )
        except _NO_EXACT_ANSWER:
            return False

    def _aims(self, rest: Part) -> dict[str, Expression]:
        """What the simulation must narrow: the measures that it can answer, and its share of the others."""
        network, aims = self._splitting.network_of(rest), dict[str, Expression]()
        kinds = self._splitting.network.kinds
        exact = frozenset().union(*(part.elements for part in self.exact))

        def is_here(leaf: Expression) -> bool:
            return all(
                network.kinds.get(own.name) == kinds[own.name]
                if own.name in kinds
                else own.name in (*aims, "network")
                for own in names_in(leaf)
            )

        for name, tree in self._splitting.network.measures.items():
            here = [leaf for leaf in _leaves(tree) if is_here(leaf)]
            wanted = [leaf for leaf in here if not {own.name for own in names_in(leaf)} <= exact]
            if wanted and len(here) == len(list(_leaves(tree))):
                aims[name] = tree
            else:
                aims |= {f"{name}\n{at}": leaf for at, leaf in enumerate(wanted)}
        return aims

    def solution(self, rest: Part | None, cause: str) -> PartsSolution:
        """That of the exact parts, and of a simulation of the `rest`, for which there is this cause."""
        task, splitting, exact = self._task, self._splitting, self.exact[::-1]
        parts, shared, before = [*exact, *filter(None, [rest])], [], Part()
        for part in parts:
            if (both := part & before).elements:
                shared.append(both)
                self.exactly(both)
            before |= part
        if rest and task.simulate:
            watching = task.settings.on_estimate
            settings = replace(
                task.settings, aims=dict.values, on_estimate=watching and (lambda _: watching(whole.so_far()))
            )
            network = replace(splitting.network_of(rest), measures=self._aims(rest))
            self._solved[rest] = task.simulate(Bounds(network), settings, cause)
            known = list(dict.fromkeys(name for part in exact for name in splitting.stations_of(part)))
            reason = (
                f"The figures of {listed(known)} are exact, as nothing that was simulated can affect them."
            )
        else:
            count = sum(bool(splitting.stations_of(part)) for part in parts)
            largest = listed(splitting.stations_of(parts[-1]) or sorted(parts[-1].elements))
            reason = (
                f"The model falls into {count if count > 1 else len(parts):,} parts that cannot affect each "
                "other. Each was solved apart, with what lies upstream of it. "
                f"The largest has {largest}."
            )
        solved = {part: self._solved[part] for part in (*parts, *shared)}
        whole = PartsSolution(
            task.bounds, Assembly(task.bounds, splitting, parts, shared, solved), reason, task.settings
        )
        return whole

    def with_simulation(self, rest: Part, cause: str) -> PartsSolution:
        self.look_upstream(rest)
        if not any(map(self._splitting.stations_of, self.exact)):
            raise DoesNotApply("no station has an exact answer")
        try:
            return self.solution(rest, cause)
        except _NO_EXACT_ANSWER:
            raise DoesNotApply("what its parts share has no exact answer") from None


def solve_apart(task: Task, splitting: Splitting, parts: list[Part], cost_of: Costing) -> Solution:
    """The parts come largest first."""
    solver, refusals = _Solver(task, splitting, cost_of), dict[Part, NotSolved]()
    no_chain = why_no_chain(task.bounds.network.features)
    for part in parts:
        try:
            solver.exactly(part)
            solver.exact.append(part)
        except _NO_EXACT_ANSWER as refusal:
            if not (task.simulate and (no_chain or task.settings.or_simulate)):
                raise
            refusals[part] = refusal.with_traceback(None)
    if not refusals:
        return solver.solution(None, "")
    rest, first = reduce(or_, refusals), next(iter(refusals.values()))
    cause = "" if why_no_chain(splitting.bounds_of(rest).network.features) else str(first)
    try:
        return solver.with_simulation(rest, cause)
    except DoesNotApply:
        if no_chain:
            raise
        raise first from None


def solve_upstream(task: Task, splitting: Splitting, cost_of: Costing) -> Solution:
    """A simulation of the whole, with exact figures for its first stations."""
    return _Solver(task, splitting, cost_of).with_simulation(reduce(or_, splitting.parts), task.refusal)
