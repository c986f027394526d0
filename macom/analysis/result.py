"""The result of solving a model."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, replace
from functools import wraps
from typing import TYPE_CHECKING, Any, TypeVar, cast

import numpy as np

from macom.analysis.cautions import INEXACT, short_of_tolerance
from macom.analysis.settings import SIMULATION
from macom.measures.estimates import Estimate, as_array, half_widths_of
from macom.measures.results import (
    Array,
    ElementResult,
    Figures,
    IntervalResult,
    SolverReport,
    TimeDistribution,
    Truncation,
)
from macom.modelworld.expressions.evaluation import NoValue
from macom.modelworld.expressions.syntax import Call, Number
from macom.modelworld.model import Model
from macom.modelworld.network.journeys import WHOLE, Journey
from macom.modelworld.network.matching import definitions_of
from macom.modelworld.network.vocabulary import Vocabulary, check_argument
from macom.modelworld.problems import FieldError, ModelError, suggestion
from macom.runtime.errors import NotSolved
from macom.runtime.progress import Progress, silent

if TYPE_CHECKING:
    from macom.analysis.states.table import StateTable
    from macom.measures.passage import Passage
    from macom.measures.solution import Solution

Times = Sequence[float] | Array | None
Method = TypeVar("Method", bound=Callable[..., Any])
_QUICKLY_BUILT = 2_000_000  # states, in about a second


@contextmanager
def _as_model_error() -> Iterator[None]:
    try:
        yield
    except FieldError as error:
        raise ModelError(str(error)) from None


def _checked(times: Times) -> Array | None:
    if times is None:
        return None
    array = np.array(times, float, ndmin=1)
    if array.ndim != 1 or not (array >= 0).all():
        raise ModelError("Give the times as a list of numbers of 0 or more.")
    return array


def _noting_accuracy(method: Method) -> Method:
    """What there is to beware of in a later answer shows in the result's warnings and error estimate."""

    @wraps(method)
    def asking(self: "Result", *arguments: Any, **named: Any) -> Any:
        solution, before = self._solved, set(self._solved.warnings)
        answer = method(self, *arguments, **named)
        if solution.report.confidence is not None:
            self.warnings = self.warnings + [
                warning for warning in solution.warnings if warning not in before
            ]
        error = 0.0 if solution.report.method == SIMULATION else solution.report.error_estimate
        if error > max(self.solver.error_estimate, self._tolerance):
            self.solver = replace(self.solver, error_estimate=error)
            others = [warning for warning in self.warnings if not warning.startswith(INEXACT)]
            self.warnings = others + short_of_tolerance(error, self._tolerance, bool(solution.truncations))
        return answer

    return cast(Method, asking)


def _finite(numbers: Any) -> Figures:
    return {name: n if n is not None and math.isfinite(n) else None for name, n in numbers.items()}


def _plain(element: ElementResult) -> dict[str, Any]:
    entry: dict[str, Any] = {"kind": element.kind, **_finite(element.figures)}
    if element.kind in ("station", "line", "pool"):
        for name in ("distribution", "arrival_distribution"):
            entry[name] = None if (array := getattr(element, name)) is None else array.tolist()
    if element.classes:
        entry["classes"] = {name: _plain(own) for name, own in element.classes.items()}
    return entry


def _of_estimates(figures: Figures, below: bool) -> dict[str, Any]:
    """The half-widths of the simulated figures, or the bounds of those that were never seen."""
    found = {
        name: own for name, own in figures.items() if isinstance(own, Estimate) and (own.below or not below)
    }
    return {name: own.half_width if own.half_width < math.inf else None for name, own in found.items()}


def _of_element(element: ElementResult, below: bool) -> dict[str, Any]:
    entry = _of_estimates(element.figures, below)
    for name in () if below else ("distribution", "arrival_distribution"):
        if (halves := half_widths_of(getattr(element, name))) is not None:
            entry[name] = halves.tolist()
    classes = {name: found for name, own in element.classes.items() if (found := _of_element(own, below))}
    return entry | ({"classes": classes} if classes else {})


def _of_figures(owner: "Result | IntervalResult", below: bool) -> dict[str, Any]:
    elements = {name: found for name, own in owner.elements.items() if (found := _of_element(own, below))}
    return {
        "measures": _of_estimates(owner.measures, below),
        "elements": elements,
        "network": _of_estimates(owner.network, below),
    }


def _plain_interval(own: IntervalResult) -> dict[str, Any]:
    figures = {"measures": _finite(own.measures), "network": _finite(own.network)}
    return (
        vars(own) | figures | {"elements": {name: _plain(element) for name, element in own.elements.items()}}
    )


@dataclass(eq=False, repr=False)
class Result:
    """The figures of a solved model; an undefined one is None.

    `states` and `transitions` are those of the whole chain, which is built now if the answer did without it;
    None if it is infinite or does not fit, or was simulated. `link_flows` has the customers per time unit on
    each link. `classes` has the network's figures for those who enter it in each class, and `intervals`
    those of each interval of a schedule. The methods ask the chain for more; a pickled copy has none.
    """

    title: str
    parameters: dict[str, float]
    states: int | None
    transitions: int | None
    solver: SolverReport
    measures: Figures
    elements: dict[str, ElementResult]
    network: Figures
    link_flows: list[float]
    warnings: list[str]
    truncations: list[Truncation]
    _solution: "Solution | None" = None
    _tolerance: float = 1e-8
    classes: dict[str, Figures] = field(default_factory=dict, kw_only=True)
    intervals: list[IntervalResult] = field(default_factory=list, kw_only=True)
    _model: Model = field(default_factory=Model, kw_only=True)

    def __getstate__(self) -> dict[str, Any]:
        # Without the elements, which may hold many samples.
        look = self._model.model_copy(update={"elements": {}, "links": [], "schedule": None})
        return self.__dict__ | {"_solution": None, "_model": look}

    def __repr__(self) -> str:
        shown = ("title", "parameters", "states", "transitions", "solver", "measures", "network", "warnings")
        return f"Result({', '.join(f'{name}={vars(self)[name]!r}' for name in (*shown, 'truncations'))})"

    def _counts(self, most: float = 0) -> dict[str, int | None]:
        """`states` and `transitions`, if they are known or take a chain of at most so many states."""
        own, whole = vars(self), self._solution and self._solution.whole_chain
        if own["states"] is None and whole and most:
            own["states"], own["transitions"] = whole.counts(most)
        return {name: own[name] for name in ("states", "transitions")}

    @property
    def time_unit(self) -> str:
        """The model's word for its unit of time; empty if it has none."""
        return self._model.time_unit

    @property
    def exact(self) -> bool:
        """Whether nothing was simulated. Each simulated number is an `Estimate`."""
        return self.solver.confidence is None

    @property
    def _has_exact_stations(self) -> bool:
        numbers = (own.figures.get("throughput") for own in self.elements.values())
        return any(number and not isinstance(number, Estimate) for number in numbers)

    @property
    def confidence(self) -> float | None:
        """The level of the intervals, also of a later answer that was simulated; None if there are none."""
        return self.solver.confidence or (self._solution.report.confidence if self._solution else None)

    @property
    def half_widths(self) -> dict[str, Any]:
        """Of the confidence intervals: shaped like the figures, with an entry for each simulated one."""
        flows = [getattr(flow, "half_width", 0.0) for flow in self.link_flows]
        simulated = any(isinstance(flow, Estimate) for flow in self.link_flows)
        return self._of_estimates(below=False) | ({"link_flows": flows} if simulated else {})

    def _of_estimates(self, below: bool) -> dict[str, Any]:
        intervals = [] if self.exact else [_of_figures(own, below) for own in self.intervals]
        classes = {name: found for name, own in self.classes.items() if (found := _of_estimates(own, below))}
        return (
            _of_figures(self, below)
            | ({"classes": classes} if classes else {})
            | ({"intervals": intervals} if intervals else {})
        )

    def to_dict(self) -> dict[str, Any]:
        """What `macom solve --json` prints. JSON has no infinity, so such a value is None as well."""
        return {
            "title": self.title,
            **({"time_unit": self.time_unit} if self.time_unit else {}),
            "parameters": _finite(self.parameters),
            **self._counts(_QUICKLY_BUILT),
            "solver": {name: value for name, value in asdict(self.solver).items() if name != "history"},
            "measures": _finite(self.measures),
            "elements": {name: _plain(element) for name, element in self.elements.items()},
            "network": _finite(self.network),
            "classes": {name: _finite(own) for name, own in self.classes.items()},
            "link_flows": self.link_flows,
            "intervals": [_plain_interval(own) for own in self.intervals],
            "exact": self.exact,
            "half_widths": self.half_widths,
            "below": self._of_estimates(below=True),
            "truncations": [asdict(truncation) for truncation in self.truncations],
            "warnings": self.warnings,
        }

    @contextmanager
    def reporting_to(self, progress: Progress) -> Iterator[None]:
        """Within this block, the other methods tell `progress` of their work, and it can cancel them."""
        self._solved.progress = progress
        try:
            yield
        finally:
            self._solved.progress = silent

    @_noting_accuracy
    def value(self, expression: str) -> float | None:
        """Any measure, such as `wait_cdf(agents, 20)`; None if it is undefined."""
        from macom.measures.evaluating import Evaluator

        evaluator = Evaluator(self._solved)
        evaluator.measures = self.measures
        with _as_model_error():
            tree = self._vocabulary.measure(expression, self.measures)
            try:
                return evaluator.value(tree)
            except NoValue:
                return None

    @_noting_accuracy
    def waiting_time(
        self,
        station: str,
        times: Times = None,
        *,
        customer_class: str | None = None,
        given_wait: bool = False,
    ) -> TimeDistribution:
        """The share of admitted customers, or of those who wait, whose service starts within each time."""
        return self._passage(station, customer_class, True, given_wait).distribution(
            _checked(times), given_wait
        )

    @_noting_accuracy
    def sojourn_time(
        self, station: str, times: Times = None, *, customer_class: str | None = None
    ) -> TimeDistribution:
        """The share of admitted customers who have left the station, or "network", within each time."""
        return self._passage(station, customer_class, False).distribution(_checked(times))

    @_noting_accuracy
    def wait_quantile(
        self, station: str, p: float, *, customer_class: str | None = None, given_wait: bool = False
    ) -> float:
        """The time within which the share p starts service; inf if too many give up."""
        with _as_model_error():
            check_argument("probability", p)
        return self._passage(station, customer_class, True, given_wait).quantile(p, given_wait)

    @_noting_accuracy
    def sojourn_quantile(self, station: str, p: float, *, customer_class: str | None = None) -> float:
        """The time within which the share p has left the station."""
        with _as_model_error():
            check_argument("probability", p)
        return self._passage(station, customer_class, False).quantile(p)

    @_noting_accuracy
    def return_time(
        self, station: str, times: Times = None, *, customer_class: str | None = None
    ) -> TimeDistribution:
        """The share of those who leave the station who are back within each time."""
        return self._journey(self._station(station), customer_class).distribution(_checked(times))

    @_noting_accuracy
    def return_quantile(self, station: str, p: float, *, customer_class: str | None = None) -> float:
        """The time within which the share p is back; inf if too many never are."""
        with _as_model_error():
            check_argument("probability", p)
        return self._journey(self._station(station), customer_class).quantile(p)

    @_noting_accuracy
    def transient(self, expression: str, times: Times = None) -> tuple[Array, Array]:
        """Times after the start, and the mean of a state expression or the chance of a condition at each."""
        with _as_model_error():
            return self._solved.transient(self._vocabulary.state_expression(expression), _checked(times))

    @_noting_accuracy
    def first_passage(self, condition: str, times: Sequence[float] | Array) -> TimeDistribution:
        """The chance that a condition has held at some time from the start until each of these times."""
        checked = _checked(times)
        if checked is None or not len(checked):
            raise ModelError("Give the times as a list of numbers of 0 or more.")
        with _as_model_error():
            tree = Call("!=", (self._vocabulary.state_expression(condition), Number(0)))
            cdf, tail = (self._solved.held_by(tree, checked, held) for held in (True, False))
        return TimeDistribution(checked, as_array(cdf), as_array(tail))

    def joint(self, first: str, second: str) -> Array:
        """The probability of i customers in the first station and j in the second, at [i, j]."""
        return self._solved.joint(self._station(first), self._station(second))

    def generator(self) -> Any:
        """The chain's generator as a SciPy sparse array; of an infinite chain, a first part."""
        return (self._solved.whole_chain or self._solved).generator()

    def state_table(self, *, max_states: int | None = None) -> "StateTable":
        """The states of the chain, with their probabilities; of an infinite chain, the first.

        A chain that the answer did without is built and solved now, if it has at most `max_states`.
        """
        from macom.analysis.states.table import StateTable, listing_of

        return StateTable.of(listing_of(self._solved, max_states), self._vocabulary)

    @property
    def _solved(self) -> "Solution":
        if self._solution is None:
            raise NotSolved("This copy of the result holds no chain. Solve the model again to ask for more.")
        return self._solution

    @property
    def _vocabulary(self) -> Vocabulary:
        network = self._solved.network
        states = {name: mode.states for name, mode in network.modes.items()}
        names = network.parameters, network.kinds, network.classes, states, definitions_of(network)
        return Vocabulary(*names, tuple(network.schedule.values) if network.schedule else ())

    def _station(self, name: str) -> str:
        stations = self._solved.network.stations
        if name not in stations:
            raise ModelError(f"There is no station '{name}'.{suggestion(name, stations)}")
        return name

    def _class(self, label: str | None) -> int | None:
        classes = self._solved.network.classes
        if label is not None and label not in classes:
            raise ModelError(f"There is no class '{label}'.{suggestion(label, classes)}")
        return None if label is None else classes.index(label)

    def _journey(self, origin: str | None, label: str | None) -> "Passage":
        from macom.measures.evaluating import existing

        with _as_model_error():
            return existing(self._solved, Journey(origin, self._class(label), origin is not None))

    def _passage(
        self, station: str, label: str | None, until_service: bool, given_wait: bool = False
    ) -> "Passage":
        if station == WHOLE and not until_service and WHOLE not in self._solved.network.kinds:
            return self._journey(None, label)
        passage = self._solved.passage(self._station(station), self._class(label), until_service)
        if not passage.exists(given_wait):
            who = "No customer" if label is None else f"No customer of class '{label}'"
            what = "ever waits at" if passage.exists() else "is ever admitted to"
            raise ModelError(
                f"{who} {what} {self._solved.network.called(station)}, so there is no such time."
            )
        return passage


def _counted_on_demand(name: str) -> property:
    return property(
        lambda result: result._counts(math.inf)[name],
        lambda result, count: vars(result).update({name: count}),
    )


for _name in ("states", "transitions"):  # not in the class, where they would pass for the fields' defaults
    setattr(Result, _name, _counted_on_demand(_name))
