"""The figures and the measures of each interval of a schedule."""

from contextlib import suppress
from dataclasses import replace

from macom.measures.evaluating import Evaluator
from macom.measures.journey_means import JourneyMeans
from macom.measures.results import ElementResult, Figures, IntervalResult
from macom.measures.solution import Solution
from macom.modelworld.expressions.evaluation import NoValue, compute
from macom.modelworld.expressions.syntax import Call, Expression, Name
from macom.modelworld.network.journeys import Journey, only_stop
from macom.modelworld.network.schedule import follows_the_schedule, put_in
from macom.modelworld.network.vocabulary import needs_no_long_run
from macom.modelworld.problems import FieldError


class _WithoutLittle(JourneyMeans):
    """In an interval, neither Little's law holds nor do as many leave as come."""

    def figure(self, figure: str | None) -> Expression | None:
        if figure == "mean_number" and super().figure(figure) is None:
            raise NoValue("In an interval it is known only for a class that has stations of its own.")
        return super().figure(figure) if figure in ("offered", "mean_number") else None


class IntervalEvaluator(Evaluator):
    """The measures in one interval. What is timed from the start is the same in all, and the `whole`'s."""

    def __init__(self, solution: Solution, number: int, whole: Evaluator) -> None:
        super().__init__(solution)
        assert solution.network.schedule is not None
        self._values, self._whole = solution.network.schedule.values_in(number), whole

    def _means(self, journey: Journey) -> JourneyMeans:
        return _WithoutLittle(self.solution.network, journey, self.solution.figure)

    def _leaf(self, node: Name | Call) -> float:
        if isinstance(node, Call) and (needs_no_long_run(node) or node.function.endswith("_at")):
            return self._whole.value(node)
        if isinstance(node, Call) and node.function == "mean" and follows_the_schedule(node.arguments[0]):
            return compute(put_in(node.arguments[0], self._values), self._leaf)
        if isinstance(node, Name) and node.figure in _NEED_A_BALANCE:
            raise NoValue("It has no meaning within one interval.")
        return super()._leaf(node)

    def all_measures(self) -> Figures:
        for name, tree in self.solution.network.measures.items():
            self.measures[name] = None
            with suppress(FieldError):
                self.measures[name] = self.value(tree)
        return self.measures


_NEED_A_BALANCE = ("mean_stay", "mean_span")


def _shown(own: ElementResult) -> ElementResult:
    figures = {name: None if name in _NEED_A_BALANCE else value for name, value in own.figures.items()}
    return replace(own, figures=figures, classes={label: _shown(part) for label, part in own.classes.items()})


def intervals_of(whole: Evaluator) -> list[IntervalResult]:
    solution, found = whole.solution, []
    network, schedule = solution.network, solution.network.schedule
    assert schedule is not None
    stop = only_stop(network, Journey(None, None)) if network.sources else None
    for at, own in enumerate(solution.intervals()):
        solution.tell("Working out the intervals", at / schedule.count)
        figures, measures = own.performance, IntervalEvaluator(own, at, whole).all_measures()
        label = None if stop is None or stop[1] is None else network.classes[stop[1]]
        sojourn = own.figure(Name(stop[0], label, "mean_sojourn")) if stop else None
        found.append(
            IntervalResult(
                schedule.label(at),
                schedule.starts[at],
                schedule.durations[at],
                schedule.values_in(at),
                measures,
                {name: _shown(element) for name, element in figures.elements.items()},
                figures.network | {"mean_sojourn": sojourn},
            )
        )
    values = [*whole.measures.values(), *(value for own in found for value in own.measures.values())]
    solution.take_stock(min((abs(own) for own in values if own is not None), default=1.0))
    return found
