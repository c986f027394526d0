"""From a model to its network in numbers, gathering every problem on the way."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from macom.modelworld import limits
from macom.modelworld.base import Value
from macom.modelworld.elements import Link
from macom.modelworld.expressions.evaluation import evaluate
from macom.modelworld.expressions.ranges import Box
from macom.modelworld.expressions.syntax import Expression, Name, parse, walk
from macom.modelworld.model import Model
from macom.modelworld.network.checks import drawing_problems, link_place, remarks_of, traffic_problems
from macom.modelworld.network.fields import ONE, FieldReader
from macom.modelworld.network.kinds import KINDS
from macom.modelworld.network.kinds.kind import about
from macom.modelworld.network.matching import with_counting
from macom.modelworld.network.resolved import (
    Network,
    ResolvedLink,
)
from macom.modelworld.network.schedule import follows_the_schedule
from macom.modelworld.network.scheduling import read_schedule, unread_values
from macom.modelworld.network.vocabulary import Vocabulary
from macom.modelworld.problems import FieldError, ModelError, Problem, suggestion


class _Resolver(FieldReader):
    """Reads the whole model, and leaves each element to its kind."""

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self.vocabulary = Vocabulary.of(model, self.parameters)

    def state_expression(self, value: Value) -> Expression:
        return self.vocabulary.state_expression(value)

    def read_parameters(self, overrides: Mapping[str, Value]) -> None:
        written = self.model.parameters
        for name in overrides:
            if name not in written:
                cure = suggestion(name, written) or " Add it to the model first."
                self.problems.append(Problem(f"The model has no parameter '{name}' to set.{cure}"))
        for name, value in written.items():
            value, number = overrides.get(name, value), 1.0
            with self.field(f"parameters.{name}"):
                for node in walk(parse(value)) if isinstance(value, str) else ():
                    if isinstance(node, Name) and node.name in written and node.name not in self.parameters:
                        raise FieldError(
                            f"It can use only earlier parameters. Define '{node.name}' before it."
                        )
                number = evaluate(value, self.parameters)
            self.parameters[name] = number

    def link(self, index: int, link: Link) -> ResolvedLink:
        when, weight = self.condition(link.when, "when"), self.factor(link.weight, "weight")
        only, becomes = self.class_number(link.class_, "class"), self.class_number(link.becomes, "becomes")
        tasks = None if link.tasks is None else self.counts(link.tasks, "tasks", 0, limits.MAX_TASKS)
        return ResolvedLink(index, link.from_, link.to, only, when, weight, becomes, tasks)

    def network(self) -> Network:
        self.schedule = read_schedule(self)
        priorities = [0.0] * len(self.classes)
        for number, (name, written) in enumerate(self.model.classes.items()):
            with self.field(f"classes.{name}.priority"):
                priorities[number] = evaluate(written.priority, self.parameters)
        measures: dict[str, Expression] = {}
        for name, text in self.model.measures.items():
            tree: Expression = ONE
            with self.field(f"measures.{name}"):
                tree = self.vocabulary.measure(text, measures)
            measures[name] = tree
        tables: dict[str, Any] = {kind.table: {} for kind in KINDS.values() if kind.table}
        for name, element in self.model.elements.items():
            self.owner, kind = about(self.model, name, ""), KINDS[element.kind]
            if (numbers := kind.resolve(self, element)) is not None:
                tables[kind.table][name] = numbers
        links = []
        for index, link in enumerate(self.model.links):
            self.owner = Problem("", link=index, place=link_place(link))
            resolved = self.link(index, link)
            if link.from_ in self.kinds and link.to in self.kinds:
                links.append(resolved)
        network = Network(
            parameters=self.parameters,
            classes=self.classes,
            priorities=tuple(priorities),
            kinds=self.kinds,
            links=tuple(links),
            measures=measures,
            schedule=self.schedule,
            **tables,
        )
        return _with_most_servers(network)


def _with_most_servers(network: Network) -> Network:
    stations = dict(network.stations)
    for name, own in network.stations.items():
        if own.staff is not None and not own.blockable:
            if network.schedule and follows_the_schedule(own.staff):
                most = max(1, *network.schedule.course_of(own.staff))
            else:
                most = max(Box(network.range_of).interval(own.staff)[1], 1)
            stations[name] = replace(
                own, servers=math.ceil(most - 1e-9) if most <= limits.MAX_COUNT else math.inf
            )
    return replace(network, stations=stations)


def _read(model: Model, parameters: Mapping[str, Value] | None) -> tuple[Network | None, list[Problem]]:
    for what, most in limits.MOST_OF.items():
        if (number := len(getattr(model, what))) > most:
            return None, [Problem(f"The model has {number:,} {what}. Keep it to {most:,}.", field=what)]
    resolver = _Resolver(model)
    try:
        resolver.read_parameters(parameters or {})
        network = resolver.network()
    except ModelError as too_much:
        return None, limits.shortened(too_much.problems)
    problems = resolver.problems + drawing_problems(model)
    problems += traffic_problems(model, network, problems)
    problems += () if resolver.problems else unread_values(network)
    problems = remarks_of(model) + problems
    return network, limits.shortened(sorted(problems, key=lambda problem: problem.severity != "error"))


def check(model: Model, parameters: Mapping[str, Value] | None = None) -> list[Problem]:
    """Every error and warning of a model, errors first."""
    return _read(model, parameters)[1]


def resolve(model: Model, parameters: Mapping[str, Value] | None = None) -> Network:
    """The model in numbers, with these parameters changed. Raises ModelError."""
    network, problems = _read(model, parameters)
    errors = [problem for problem in problems if problem.severity == "error"]
    if errors or network is None:
        raise ModelError(errors)
    network = with_counting(network) if network.forks else network
    return replace(network, warnings=tuple(problems))


def parameter_values(model: Model, parameters: Mapping[str, Value] | None = None) -> dict[str, float]:
    """The value of each parameter. One that is at fault counts as 1; `check` reports it."""
    resolver = _Resolver(model)
    with suppress(ModelError):
        resolver.read_parameters(parameters or {})
    return dict.fromkeys(model.parameters, 1.0) | resolver.parameters
