"""The figures and functions that a measure may use, and the check of a measure against them."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

from macom.modelworld.base import Value
from macom.modelworld.expressions.evaluation import FUNCTIONS, bind, check_call, compute, tree_of
from macom.modelworld.expressions.syntax import Call, Expression, Name, Number, quoted, walk
from macom.modelworld.model import Model
from macom.modelworld.network.kinds import KINDS, READABLE
from macom.modelworld.network.resolved import DEFAULT_CLASS
from macom.modelworld.network.schedule import scheduled
from macom.modelworld.problems import FieldError, either, suggestion

FIGURES: dict[str, tuple[str, ...]] = {
    **{word: kind.figures for word, kind in KINDS.items()},
    "network": ("offered", "throughput", "mean_number", "loss", "mean_sojourn"),
}
MEASURE_FUNCTIONS: dict[str, tuple[str, ...]] = {
    "mean": ("expression",),
    "prob": ("condition",),
    "sd": ("expression",),
    "mean_at": ("expression", "time"),
    "prob_at": ("condition", "time"),
    "time_to": ("condition",),
    "prob_by": ("condition", "time"),
    "prob_not_by": ("condition", "time"),
    "wait_cdf": ("station", "time"),
    "wait_tail": ("station", "time"),
    "wait_quantile": ("station", "probability"),
    "wait_sd": ("station",),
    "wait_if_served": ("station",),
    "sojourn_cdf": ("station", "time"),
    "sojourn_tail": ("station", "time"),
    "sojourn_quantile": ("station", "probability"),
    "sojourn_sd": ("station",),
    "sojourn_if_served": ("station",),
    "return_cdf": ("station", "time"),
    "return_tail": ("station", "time"),
    "return_quantile": ("station", "probability"),
}
FIRST_PASSAGE = ("time_to", "prob_by", "prob_not_by")
_COMPLEMENTS = {
    "wait_cdf": "wait_tail",
    "sojourn_cdf": "sojourn_tail",
    "return_cdf": "return_tail",
    "prob_by": "prob_not_by",
}
_BY_CLASS = tuple(word for word, kind in KINDS.items() if kind.by_class)
_WITH_WAITS = tuple(word for word, kind in KINDS.items() if kind.has_waits)


def states_of(model: Model) -> dict[str, list[str]]:
    return {name: own.states for name, own in model.elements.items() if own.kind == "mode"}


@dataclass(frozen=True)
class Vocabulary:
    """The names of one model: parameters with their values, elements with their kinds, classes, and the
    states of each mode."""

    parameters: Mapping[str, float]
    kinds: Mapping[str, str]
    classes: Collection[str]
    states: Mapping[str, Collection[str]] = field(default_factory=dict)
    definitions: Mapping[str, Expression] = field(default_factory=dict)  # of names that stand for others
    scheduled: Collection[str] = ()

    @classmethod
    def of(cls, model: Model, parameters: Mapping[str, float]) -> "Vocabulary":
        kinds = {name: element.kind for name, element in model.elements.items()}
        classes, varying = tuple(model.classes) or (DEFAULT_CLASS,), model.schedule and model.schedule.values
        return cls(parameters, kinds, classes, states_of(model), scheduled=tuple(varying or ()))

    def state_expression(self, value: Value) -> Expression:
        """A `when`, `weight` or `speed`, in which only readable elements are left as names."""
        return self._of_state(tree_of(value))

    def measure(self, value: Value, earlier: Collection[str] = ()) -> Expression:
        """A measure, in which figures, measure functions and earlier measures are left."""
        return self._of_figures(tree_of(value), earlier)

    def _of_state(self, tree: Expression) -> Expression:
        bound = bind(tree, self._state_name)
        if isinstance(bound, Call) and not any(isinstance(node, Name) for node in walk(bound)):
            return Number(compute(bound, lambda _: 0.0))
        return bound

    def _check_class(self, name: Name) -> None:
        if name.customer_class is None:
            return
        if (states := self.states.get(name.name)) is not None:
            if name.customer_class not in states:
                cure = suggestion(name.customer_class, states) or " Add it to the mode."
                raise FieldError(f"Mode '{name.name}' has no state '{name.customer_class}'.{cure}")
            return
        if self.kinds.get(name.name, name.name) not in (*_BY_CLASS, "network"):
            raise FieldError(
                f"Only a {either(_BY_CLASS)} can be read by class. Write {name.name} without [...]."
            )
        if name.customer_class not in self.classes:
            cure = suggestion(name.customer_class, self.classes)
            raise FieldError(f"There is no class '{name.customer_class}'.{cure}")

    def _state_name(self, name: Name) -> Expression:
        readable = self.kinds.get(name.name) in READABLE
        if name.figure:
            raise FieldError(
                f"'.{name.figure}' is a result, and only the state can be read here. Leave it out."
            )
        if name.name in self.parameters and name.customer_class is None:
            if readable:
                raise FieldError(f"'{name.name}' is both a parameter and an element. Rename one of them.")
            return Number(self.parameters[name.name])
        if name.name in self.scheduled and name.customer_class is None:
            return scheduled(name.name)
        if not readable:
            known = [*self.parameters, *self.scheduled]
            known += [n for n, kind in self.kinds.items() if kind in READABLE]
            raise FieldError(
                f"'{name.name}' is not a {either(['parameter', *READABLE])}.{suggestion(name.name, known)}"
            )
        if name.name in self.states and name.customer_class is None:
            raise FieldError(
                f"'{name.name}' is a mode. Name one of its states, as in {self._spelling(name)}."
            )
        self._check_class(name)
        return self.definitions.get(name.name, name)

    def _spelling(self, name: Name) -> str:
        """As an example of how to read it."""
        part = name.customer_class or next(iter(self.states.get(name.name, ())), None)
        return f"{quoted(name.name)}[{quoted(part)}]" if part else quoted(name.name)

    def _figure_name(self, name: Name, earlier: Collection[str]) -> Expression:
        kind = self.kinds.get(name.name)
        if name.figure is None:
            if name.customer_class is None and name.name in self.parameters:
                return Number(self.parameters[name.name])
            if name.customer_class is None and name.name in earlier:
                return name
            if name.customer_class is None and name.name in self.scheduled:
                return Call("mean", (scheduled(name.name),))
            if kind in READABLE:
                read = self._spelling(name)
                example = "".join(f" or {read}.{figure}" for figure in FIGURES[kind][:1])
                raise FieldError(f"'{name.name}' varies with the state. Write mean({read}){example}.")
            if kind is None:
                cure = suggestion(name.name, [*self.parameters, *earlier, *self.kinds])
                raise FieldError(f"'{name.name}' is not a parameter or an earlier measure.{cure}")
            raise FieldError(f"Name a figure of '{name.name}' after a dot.{suggestion('', FIGURES[kind])}")
        # An element of that name keeps its mean_sojourn.
        if name.name == "network" and name.customer_class is None and name.figure in FIGURES["network"][:-1]:
            if kind and name.figure in FIGURES[kind]:
                raise FieldError("'network' is both an element and the whole network. Rename the element.")
            return name
        if kind is None and name.name != "network":
            raise FieldError(
                f"There is no element '{name.name}'.{suggestion(name.name, [*self.kinds, 'network'])}"
            )
        kind = kind or "network"
        if name.figure not in FIGURES[kind]:
            raise FieldError(
                f"A {kind} has no figure '{name.figure}'.{suggestion(name.figure, FIGURES[kind])}"
            )
        self._check_class(name)
        return name

    def _of_figures(self, tree: Expression, earlier: Collection[str]) -> Expression:
        if isinstance(tree, Number):
            return tree
        if isinstance(tree, Name):
            return self._figure_name(tree, earlier)
        roles = MEASURE_FUNCTIONS.get(tree.function)
        if roles is None:
            if tree.function.isidentifier() and tree.function not in (
                *FUNCTIONS,
                "and",
                "or",
                "not",
                "if",
                "neg",
            ):
                cure = suggestion(tree.function, [*MEASURE_FUNCTIONS, *FUNCTIONS])
                raise FieldError(f"There is no function '{tree.function}'.{cure}")
            check_call(tree)
            roles = ("number",) * len(tree.arguments)
        elif len(roles) != len(tree.arguments):
            raise FieldError(f"Write {tree.function}({', '.join(roles)}).")
        first = tree.arguments[0] if tree.arguments else None
        if (
            tree.function.startswith("sojourn")
            and isinstance(first, Name)
            and (first.name, first.figure) == ("network", None)
            and "network" not in self.kinds
        ):
            roles = ("network", *roles[1:])
        if tree.function == "sojourn_if_served" and isinstance(first, Name) and not first.figure:
            if self.kinds.get(first.name) == "sink":
                roles = ("network",)
            elif self.kinds.get(first.name) in _WITH_WAITS:
                return self._of_figures(_sojourn_if_served(first), earlier)
        arguments = (self._argument(*pair, earlier) for pair in zip(roles, tree.arguments, strict=True))
        return _without_cancellation(Call(tree.function, tuple(arguments)))

    def _argument(self, role: str, tree: Expression, earlier: Collection[str]) -> Expression:
        if role in ("expression", "condition"):
            return self._of_state(tree)
        if role == "network":
            assert isinstance(tree, Name)
            self._check_class(tree)
            return tree
        if role == "station":
            if not isinstance(tree, Name) or tree.figure or self.kinds.get(tree.name) not in _WITH_WAITS:
                stations = [name for name, kind in self.kinds.items() if kind in _WITH_WAITS]
                cure = suggestion(getattr(tree, "name", ""), stations)
                raise FieldError(
                    f"The first argument must be a {either(_WITH_WAITS)}, or station[class].{cure}"
                )
            self._check_class(tree)
            return tree
        bound = self._of_figures(tree, earlier)
        if role != "number" and all(_is_arithmetic(node) for node in walk(bound)):
            bound = self._of_state(bound)
            assert isinstance(bound, Number)
            check_argument(role, bound.value)
        return bound


def _sojourn_if_served(station: Name) -> Expression:
    """Nobody gives up once in service, so all the time beyond the waits is that of the served."""
    stay, wait, gone = (replace(station, figure=own) for own in ("mean_sojourn", "mean_wait", "p_abandon"))
    in_service = Call("/", (Call("-", (stay, wait)), Call("-", (Number(1), gone))))
    return Call("+", (Call("wait_if_served", (station,)), in_service))


def needs_no_long_run(call: Call) -> bool:
    """Whether a function is answered by following the network from its start."""
    return call.function in FIRST_PASSAGE or (
        call.function.endswith("_at") and call.arguments[1] != Number(math.inf)
    )


def asks_only_of_finite_times(measures: Mapping[str, Expression]) -> bool:
    nodes = [node for tree in measures.values() for node in walk(tree)]
    calls = [node for node in nodes if isinstance(node, Call) and node.function in MEASURE_FUNCTIONS]
    finite = all(map(needs_no_long_run, calls))
    return bool(calls) and finite and not any(isinstance(node, Name) and node.figure for node in nodes)


def check_argument(role: str, value: float) -> None:
    """Raise FieldError unless this can be the time or the probability of a measure function."""
    if role == "time" and value < 0:
        raise FieldError(f"The time is {value:g}. Enter 0 or more.")
    if role == "probability" and not 0 <= value < 1:
        raise FieldError(f"The probability is {value:g}. Enter a number from 0 to below 1, such as 0.95.")


def _is_arithmetic(node: Expression) -> bool:
    return isinstance(node, Number) or (isinstance(node, Call) and node.function not in MEASURE_FUNCTIONS)


def _without_cancellation(call: Call) -> Call:
    """`1 - wait_cdf(...)` and its kin as the complement itself, so that 1e-12 keeps its digits."""
    if call.function != "-" or call.arguments[0] != Number(1) or not isinstance(call.arguments[1], Call):
        return call
    inner = call.arguments[1]
    if inner.function in _COMPLEMENTS:
        return Call(_COMPLEMENTS[inner.function], inner.arguments)
    if inner.function in ("prob", "prob_at"):
        return Call(inner.function, (Call("not", inner.arguments[:1]), *inner.arguments[1:]))
    return call
