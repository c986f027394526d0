"""A condition on states. It is a state expression that may also read the columns of their table."""

from collections.abc import Callable, Mapping
from functools import reduce
from typing import TYPE_CHECKING, Any

import numpy as np

from macom.analysis.engines.state_expressions import OPERATIONS
from macom.analysis.states.columns import Column, spelling
from macom.modelworld.expressions.evaluation import bind, tree_of
from macom.modelworld.expressions.syntax import Call, Expression, Name, names_in
from macom.modelworld.network.vocabulary import Vocabulary
from macom.modelworld.problems import FieldError, suggestion

if TYPE_CHECKING:
    from macom.compiler.generation.chain import StateSpace

_OPERATIONS: dict[str, Callable[..., Any]] = OPERATIONS | {
    "/": lambda a, b: np.where(b == 0, np.nan, a / b),
    "log": lambda a: np.where(a > 0, np.log(a), np.nan),
}


def _apply(function: str, first: np.ndarray, *others: np.ndarray) -> np.ndarray:
    """As in the machine, what has no value is NaN, which spreads unless a choice drops it."""
    if function not in ("if", "and", "or"):
        undefined = reduce(np.logical_or, map(np.isnan, (first, *others)))
        return np.where(undefined, np.nan, _OPERATIONS[function](first, *others))
    truth = np.sign(np.abs(others[0]))
    branches: Any = others if function == "if" else (truth, 0.0) if function == "and" else (1.0, truth)
    return np.where(np.isnan(first), np.nan, np.where(first != 0, *branches))


def holds(
    text: str, space: "StateSpace", vocabulary: Vocabulary, columns: Mapping[Name, Column]
) -> np.ndarray:
    """Whether a condition holds, for each state. Raises FieldError."""
    own: dict[Name, Column] = {}

    def look_up(name: Name) -> Expression:
        column = columns.get(name)
        if column and (name.figure or name.name not in (*vocabulary.kinds, *vocabulary.parameters)):
            if column.words:
                raise FieldError(f"{column.heading} is in words, and cannot be compared. Sort by it instead.")
            own[name] = column
            return name
        heading = spelling(name)
        if name.figure:
            cure = suggestion(heading, [each.heading for each in columns.values()])
            raise FieldError(f"The states have no column {heading}.{cure}")
        return vocabulary.state_expression(heading)

    def value(tree: Expression) -> np.ndarray:
        if own.keys().isdisjoint(names_in(tree)):
            return space.values(tree)
        if isinstance(tree, Call):
            return _apply(tree.function, *map(value, tree.arguments))
        assert isinstance(tree, Name)
        return own[tree].read(space).astype(float)

    with np.errstate(all="ignore"):
        values = value(bind(tree_of(text), look_up))
    for state in np.flatnonzero(np.isnan(values))[:1]:
        raise FieldError(
            f"The condition has no value in the state in which {space.describe(state)}. "
            "Leave that case out with 'and'."
        )
    return np.not_equal(values, 0)
