"""The value of a measure on a solved network."""

import math
from contextlib import suppress
from functools import partial

import numpy as np

from macom.measures.estimates import Estimate
from macom.measures.jackknife import Replicated, combined
from macom.measures.journey_means import JourneyMeans
from macom.measures.passage import Passage
from macom.measures.solution import Solution, squared
from macom.modelworld.expressions.evaluation import NoValue, compute
from macom.modelworld.expressions.syntax import COMPARISONS, Call, Expression, Name, Number
from macom.modelworld.network.journeys import RETURN_FIGURE, WHOLE, Journey, always_returns, journey_of
from macom.modelworld.network.matching import total
from macom.modelworld.network.vocabulary import MEASURE_FUNCTIONS, check_argument
from macom.modelworld.problems import FieldError
from macom.runtime.errors import NotSolved

_FOLLOWED = "followed"  # stands in an expression for what a journey's passage has told


def state_argument(call: Call) -> Expression:
    """What `mean`, `prob` and their kin read in the state."""
    tree = call.arguments[0]
    return Call("!=", (tree, Number(0))) if MEASURE_FUNCTIONS[call.function][0] == "condition" else tree


def powers_of(tree: Expression) -> tuple[Expression, Expression]:
    """An expression less its value in the empty network, and that squared: a constant must not swamp it."""
    try:
        empty = compute(tree, lambda _: 0.0)
    except NoValue:
        empty = 0.0
    shifted = Call("-", (tree, Number(empty))) if 0 < abs(empty) < math.inf else tree
    return shifted, squared(shifted)


def averaged_for(call: Call) -> tuple[Expression, ...]:
    """The state expressions on whose stationary means a function's value rests."""
    if call.function == "sd":
        return powers_of(call.arguments[0])
    return (state_argument(call),) if call.function in ("mean", "prob") else ()


def is_condition(tree: Expression) -> bool:
    """Whether it is always 0 or 1."""
    return isinstance(tree, Call) and tree.function in (*COMPARISONS, "and", "or", "not")


def existing(solution: Solution, journey: Journey) -> Passage:
    """Raises NoValue if nobody makes the journey."""
    if journey.classes(solution.network) and (passage := solution.journey(journey)).exists():
        return passage
    where = "enters the network" if journey.origin is None else f"leaves '{journey.origin}'"
    raise NoValue(f"No such customer ever {where}, so there is no such time.")


def _mean_if_done(journey: Journey, solution: Solution) -> float | None:
    return existing(solution, journey).mean_if_done()


class Evaluator:
    """Works out measures, each of which may use those before it."""

    def __init__(self, solution: Solution) -> None:
        self.solution = solution
        self.measures: dict[str, float | None] = {}
        self._answers: dict[Call, float] = {}

    def value(self, tree: Expression) -> float:
        """Raises NoValue, with the reason, if it is undefined. It is an estimate if any part of it is."""
        met: dict[Name | Call, Replicated] = {}

        def leaf(node: Name | Call) -> float:
            if isinstance(value := self._leaf(node), Replicated):
                return met.setdefault(node, value).point
            return value

        value = compute(tree, leaf)
        if not met or isinstance(tree, Number):
            return value
        if tree in met:
            return met[tree]
        return combined(
            lambda own: compute(tree, lambda node: own[node] if node in own else leaf(node)),
            dict(met),
            [FieldError],
        )

    def _leaf(self, node: Name | Call) -> float:
        if isinstance(node, Call):
            if node not in self._answers:
                self._answers[node] = self._answer(node)
            return self._answers[node]
        if node.figure and (journey := journey_of(self.solution.network, node)):
            return self._of_a_journey(journey, node.figure)
        value = self.solution.figure(node) if node.figure else self.measures[node.name]
        if value is None:
            whose = f"{node.name}.{node.figure}" if node.figure else f"The measure '{node.name}'"
            raise NoValue(f"{whose} is undefined, as a ratio whose denominator is 0.")
        return value

    def at_no_cost(self, journey: Journey, figure: str) -> float | None:
        """A journey's figure, if it has a value that follows from the elements' figures."""
        tree = self._means(journey).figure(figure)
        with suppress(NoValue, NotSolved):
            return None if tree is None else self.value(tree)
        return None

    def _means(self, journey: Journey) -> JourneyMeans:
        solution = self.solution
        return JourneyMeans(
            solution.network,
            journey,
            partial(Solution.figure, solution),
            solution.comes_to_empty,
            solution.ways_of,
            lambda: solution.performance.link_flows,
        )

    def _of_a_journey(self, journey: Journey, figure: str) -> float:
        if (tree := self._means(journey).figure(figure)) is not None:
            return self.value(tree)
        if journey.origin is not None and not always_returns(self.solution.network, journey):
            raise NoValue(f"Not everybody who leaves '{journey.origin}' comes back, as in a closed network.")
        passage = existing(self.solution, journey)
        if figure in ("mean_sojourn", RETURN_FIGURE):
            return passage.mean()
        if figure == "mean_number":
            self._require_that_all_pass(journey)
        return self._by_following(journey, figure, passage)

    def _require_that_all_pass(self, journey: Journey) -> None:
        """Following the admitted misses those who stay for good, and nothing tells as what those entered."""
        solution, everybody = self.solution, Journey(None, None)
        network, places = solution.network, self._means(journey).holding()
        if solution.comes_to_empty(places):
            return
        elsewhere = {(name, c) for name in network.stations for c in network.visitors[name]}
        elsewhere -= {*places, *everybody.places(network)}
        others = self._means(journey).number_at(sorted(elsewhere))
        present = self.value(Call("-", (Name(WHOLE, None, "mean_number"), others)))
        passing = self._by_following(everybody, "mean_number", existing(solution, everybody))
        noise = sum(own.half_width for own in (present, passing) if isinstance(own, Estimate))
        if present - passing > 1e-6 * present + 3 * noise:
            raise NoValue(
                "Some customers stay for good, and the class in which they entered is not known. Keep the "
                "classes apart, or ask for the numbers at the stations."
            )

    def _by_following(self, journey: Journey, figure: str, passage: Passage) -> float:
        means = self._means(journey)
        # The passage is that of the admitted.
        own, admitted = Call(_FOLLOWED, (Name(figure, None, repr(journey)),)), means.rate()
        ask = {"throughput": passage.share_within, "loss": passage.share_beyond}.get(figure)
        self._answers[own] = ask(math.inf) if ask else passage.mean()
        tree = Call("*", (admitted, own))
        return self.value(
            Call("/", (total([means.refused(), tree]), means.offered())) if figure == "loss" else tree
        )

    def _answer(self, call: Call) -> float:
        if call.function in ("mean", "prob"):
            mean = self.solution.expectation(state_argument(call))[0]
            return _at_most_1(mean) if call.function == "prob" else mean
        if call.function == "sd":
            return self.solution.deviation(state_argument(call))
        if call.function == "time_to":
            return self.solution.time_to(state_argument(call))
        if call.function.endswith("_sd"):
            return self._passage(call).deviation()
        if call.function.endswith("_if_served"):
            return self._mean_if_served(call)
        argument = self.value(call.arguments[1])
        if not isinstance(argument, Replicated):
            return self._answer_at(call, argument)
        answer = self._answer_at(call, argument.point)
        # The argument's own uncertainty comes on top of the answer's.
        top = math.nextafter(1, 0) if call.function.endswith("quantile") else math.inf
        ends = (argument.point + sign * argument.half_width for sign in (-1, 1))
        others = [_point(self._answer_at(call, min(max(0.0, end), top))) for end in ends]
        further = max(abs(other - _point(answer)) if other != _point(answer) else 0.0 for other in others)
        if not isinstance(answer, Replicated):
            return Replicated(answer, np.full(len(argument.left_out), answer), argument.factor, further)
        return Replicated(answer.point, answer.left_out, answer.factor, abs(answer.unseen) + further)

    def _mean_if_served(self, call: Call) -> float:
        who, solution = call.arguments[0], self.solution
        assert isinstance(who, Name)
        network, label = solution.network, who.customer_class
        if station := network.stations.get(who.name):
            if not any(own.abandonment for own in station.demands):
                return self.value(Name(who.name, label, "mean_wait"))
            mean = self._passage(call).mean_if_done()
        else:
            journey = Journey(None, None if label is None else network.classes.index(label), True)
            if who.name in network.kinds and network.forks.keys() - network.join_of.keys():
                raise NoValue("With a fork that has no join, a customer does not leave by one sink.")
            own = solution.with_only_the_sink(who.name) if who.name in network.kinds else solution
            ask = partial(_mean_if_done, journey)
            mean = ask(own) if own is solution else solution.borrow(own, ask)
        if mean is None:
            raise NoValue(f"No such customer is ever served at '{who.name}'.")
        return mean

    def _answer_at(self, call: Call, argument: float) -> float:
        kind, _, form = call.function.partition("_")
        check_argument("probability" if form == "quantile" else "time", argument)
        if form == "at":
            value = self.solution.mean_at(state_argument(call), argument)
            return _at_most_1(value) if kind == "prob" else value
        if kind == "prob":
            return self.solution.held_by(state_argument(call), np.array([argument]), form == "by")[0]
        passage = self._passage(call)
        if form == "quantile":
            return passage.quantile(argument)
        return passage.share_within(argument) if form == "cdf" else passage.share_beyond(argument)

    def _passage(self, call: Call) -> Passage:
        who = call.arguments[0]
        assert isinstance(who, Name)
        classes = self.solution.network.classes
        number = None if who.customer_class is None else classes.index(who.customer_class)
        if call.function.startswith("return"):
            return existing(self.solution, Journey(who.name, number, True))
        if who.name not in self.solution.network.stations:
            return existing(self.solution, Journey(None, number))
        passage = self.solution.passage(who.name, number, until_service=call.function.startswith("wait"))
        if not passage.exists():
            raise NoValue(f"No such customer is ever admitted to {self.solution.network.called(who.name)}.")
        return passage


def _point(value: float) -> float:
    return value.point if isinstance(value, Replicated) else value


def _at_most_1(share: float) -> float:
    return share if isinstance(share, Replicated) else min(share, 1.0)
