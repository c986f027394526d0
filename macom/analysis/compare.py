"""Several methods on one model, side by side."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from macom.analysis.engines.table import first_engine
from macom.analysis.settings import SIMULATION, Settings, settings_for
from macom.analysis.solving import build, solve, working
from macom.compiler.bounds.populations import Bounds
from macom.measures.results import ElementResult, Figures, SolverReport
from macom.modelworld.base import Value
from macom.modelworld.editing.edits import changed
from macom.modelworld.model import Model, SolverSettings
from macom.modelworld.network.features import way_to_a_chain, why_no_chain
from macom.modelworld.network.resolving import resolve
from macom.modelworld.problems import ModelError
from macom.runtime.errors import NotApplicable, NotSolved, Overloaded, TooLarge
from macom.runtime.progress import COMPILING, Progress, silent
from macom.solver.registry import METHODS, REGISTRY, UNBOUNDED_METHODS

MAX_SECONDS = 30.0
_TIMED_AGAIN = 1.0  # a run shorter than this may have spent most of its time on loading code
_LARGEST_FOR_LU = 100_000  # SuperLU cannot be stopped, so it gets larger chains only when it is named
_NEGLIGIBLE = 1e-250
_COLUMNS = ("method", "omega", "iterations", "seconds", "residual", "error_estimate", "difference", "failure")


@dataclass(frozen=True)
class Run:
    """One method's attempt: its numbers, or else the cause of its `failure`.

    `used` is the method that did the work, which `auto` chooses. `seconds` leaves out building the chain.
    `difference` is the largest relative difference of a figure from that of the most accurate run.
    """

    method: str
    omega: float | None = None
    omega_given: bool = False
    used: str | None = None
    reason: str = ""
    iterations: int | None = None
    seconds: float | None = None
    residual: float | None = None
    error_estimate: float | None = None
    difference: float | None = None
    history: tuple[float, ...] = field(default=(), repr=False)
    failure: str | None = None

    @property
    def label(self) -> str:
        return f"{self.method}, ω = {self.omega:g}" if self.omega_given else self.method


@dataclass(frozen=True)
class Comparison:
    """The runs in the order asked for. `reference` labels the one with the smallest error estimate."""

    title: str
    states: int | None
    reference: str | None
    runs: list[Run]

    def to_dict(self) -> dict[str, Any]:
        """What `macom compare --json` prints."""
        runs = [{key: value for key, value in asdict(run).items() if key != "history"} for run in self.runs]
        return {"title": self.title, "states": self.states, "reference": self.reference, "runs": runs}

    def table(self) -> list[tuple[Any, ...]]:
        """A row of headings, then one for each run."""
        return [_COLUMNS, *(tuple(getattr(run, column) for column in _COLUMNS) for run in self.runs)]


@dataclass(frozen=True)
class _Answer:
    report: SolverReport
    omega: float | None
    elements: dict[str, ElementResult]
    network: Figures
    truncated: bool = False

    def figures(self) -> list[float]:
        groups = [self.network]
        for element in self.elements.values():
            groups += [element.figures, *(own.figures for own in element.classes.values())]
        return [value or 0.0 for group in groups for value in group.values()]


class _Bench:
    """A model, built once if it is finite, and the answers found for it so far."""

    def __init__(self, model: Model, parameters: Mapping[str, Value] | None, settings: Settings) -> None:
        self.model, self.parameters, self.settings = model, parameters, settings
        self.chain = None
        bounds = Bounds(resolve(model, parameters))
        if why := why_no_chain(bounds.network.features):
            raise NotApplicable(
                f"The methods that are compared need a Markov chain, but {why}. "
                f"{way_to_a_chain(bounds.network.features)}."
            )
        engine = first_engine(bounds, settings)
        self._has_shortcut, self._refusal = engine is not None and engine.is_structural, ""
        try:
            if not bounds.unbounded:
                self.chain = build(
                    model, parameters, max_states=settings.max_states, progress=settings.progress
                )
        except TooLarge as refusal:
            if not self._has_shortcut:
                raise
            self._refusal = f"Only auto does without the whole chain. {refusal}"

    def answer(self, method: str, omega: float | None, progress: Progress) -> _Answer:
        from macom.analysis.engines.finite.solving import solve_chain

        settings = replace(self.settings, method=method, omega=omega, progress=progress)
        if self._refusal and method != "auto":
            raise TooLarge(self._refusal)
        if self.chain is None:
            given = {name: getattr(settings, name) for name in SolverSettings.model_fields}
            result = solve(changed(self.model, measures={}), self.parameters, progress=progress, **given)
            return _Answer(result.solver, omega, result.elements, result.network, bool(result.truncations))
        if method in UNBOUNDED_METHODS:
            raise NotApplicable(f"{method} is for an unbounded queue, and this model is finite.")
        with working(progress):
            solution = solve_chain(self.chain, settings)
            figures = solution.performance
        return _Answer(solution.report, solution.steady.omega, figures.elements, figures.network)

    def methods_that_apply(self) -> tuple[str, ...]:
        if self.chain is not None:
            return tuple(m for m in METHODS if m != "lu" or self.chain.states <= _LARGEST_FOR_LU)
        if self._refusal:
            return "auto", "multilevel"
        truncated = self.answer("auto", None, self.settings.progress).truncated
        return METHODS if truncated or self._has_shortcut else ("auto", *UNBOUNDED_METHODS)


class _Stopwatch:
    """The progress of one run, which it ends when the time is up. Compiling kernels stops the clock."""

    def __init__(self, label: str, share: float, limit: float, progress: Progress) -> None:
        self.label, self.share, self.limit, self.progress = label, share, limit, progress
        self.began = time.perf_counter()
        self.compiled = self._compiling = False

    def __call__(self, doing: str, _share: float | None) -> None:
        if self._compiling:
            self.began = time.perf_counter()
        self._compiling = doing == COMPILING
        self.compiled |= self._compiling
        self.progress(doing if self._compiling else f"{self.label}: {doing}", self.share)
        if not self._compiling and time.perf_counter() - self.began > self.limit:
            raise NotSolved(f"It was stopped after {self.limit:g} s. Allow more time to see it finish.")


def _attempt(bench: _Bench, run: Run, share: float, limit: float) -> tuple[Run, list[float]]:
    try:
        for _ in range(2):
            watch = _Stopwatch(run.label, share, limit, bench.settings.progress)
            watch("Starting", None)
            answer = bench.answer(run.method, run.omega, watch)
            if not watch.compiled and time.perf_counter() - watch.began > _TIMED_AGAIN:
                break
    except Overloaded:
        raise
    except NotSolved as error:
        return replace(run, failure=str(error)), []
    report = answer.report
    run = replace(run, omega=answer.omega, used=report.method, reason=report.reason, history=report.history)
    run = replace(run, iterations=report.iterations, seconds=report.solve_seconds, residual=report.residual)
    return replace(run, error_estimate=report.error_estimate), answer.figures()


def compare(
    model: Model,
    parameters: Mapping[str, Value] | None = None,
    methods: Sequence[str] | None = None,
    *,
    omegas: Sequence[float | None] = (),
    tolerance: float | None = None,
    max_states: int | None = None,
    max_iterations: int | None = None,
    max_seconds: float = MAX_SECONDS,
    progress: Progress = silent,
    finished: Callable[[Run], None] | None = None,
) -> Comparison:
    """Solve a model by each of `methods`, by default all that apply, each from scratch.

    A method with a relaxation runs once for each of `omegas`, where None leaves it to the method. One that
    fails, or takes over `max_seconds`, is reported as such. `finished` gets each run as it ends, without
    its difference. Raises ModelError if the input is wrong, and NotSolved if no method could help.
    """
    model = changed(model, solver=changed(model.solver, method="auto", omega=None, or_simulate=False))
    limits = {"tolerance": tolerance, "max_states": max_states, "max_iterations": max_iterations}
    settings = settings_for(model, progress, **limits)
    methods = [methods] if isinstance(methods, str) else methods
    for method in methods or ():
        if settings_for(model, method=method).method == SIMULATION:
            raise ModelError(
                "Only exact methods are compared. Leave out simulation, and solve with that method to set "
                "its estimates beside them."
            )
    for omega in omegas:
        settings_for(model, omega=omega)
    if methods is not None and not methods:
        raise ModelError("Choose at least one method to compare.")
    if not max_seconds > 0:
        raise ModelError(f"The time allowed for each method is {max_seconds:g} s. Enter a positive number.")

    bench = _Bench(model, parameters, settings)
    planned = [
        Run(method, omega, omega is not None)
        for method in dict.fromkeys(methods or bench.methods_that_apply())
        for omega in dict.fromkeys(omegas if len(omegas) and _takes_omega(method) else [None])
    ]
    attempts = []
    for done, run in enumerate(planned):
        attempts.append(_attempt(bench, run, done / len(planned), max_seconds))
        if finished:
            finished(attempts[-1][0])

    states = bench.chain.states if bench.chain else None
    solved = [attempt for attempt in attempts if attempt[0].failure is None]
    if not solved:
        return Comparison(model.title, states, None, [run for run, _ in attempts])
    best, reference = min(solved, key=lambda pair: (pair[0].error_estimate, pair[0].method == "auto"))
    runs = [
        run if run.failure else replace(run, difference=_distance(own, reference)) for run, own in attempts
    ]
    return Comparison(model.title, states, best.label, runs)


def _takes_omega(method: str) -> bool:
    return method in REGISTRY and REGISTRY[method].takes_omega


def _distance(figures: list[float], reference: list[float]) -> float:
    pairs = zip(figures, reference, strict=True)
    return max((abs(a - b) / max(abs(a), abs(b), _NEGLIGIBLE) for a, b in pairs if a != b), default=0.0)
