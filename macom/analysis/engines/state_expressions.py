"""State expressions on arrays of counts, for the engines that have no machine to run them."""

import math
from collections.abc import Callable, Mapping
from functools import reduce
from typing import TYPE_CHECKING

import numpy as np

from macom.analysis.engines.engine import DoesNotApply
from macom.compiler.bounds.intervals import StationClass, counted_by, linear
from macom.measures.results import Array
from macom.modelworld.expressions.evaluation import NoValue
from macom.modelworld.expressions.syntax import Call, Expression, Number, names_in
from macom.modelworld.network.resolved import Network

if TYPE_CHECKING:
    from macom.measures.solution import Solution

OPERATIONS: dict[str, Callable[..., Array]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
    "not": np.logical_not,
    "neg": np.negative,
    "min": lambda *values: reduce(np.minimum, values),
    "max": lambda *values: reduce(np.maximum, values),
    "abs": np.abs,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": np.log,
    "floor": np.floor,
    "ceil": np.ceil,
}


def _where(condition: Array, then: Array | float, otherwise: Array | float) -> Array:
    return np.where(np.isnan(condition), np.nan, np.where(condition != 0, then, otherwise))


def values_of(tree: Expression, known: Mapping[Expression, Array]) -> Array:
    """Given the values of its names, or of larger parts. It is NaN where it has no finite value."""
    if tree in known:
        return np.asarray(known[tree], float)
    if isinstance(tree, Number):
        return np.array(tree.value)
    assert isinstance(tree, Call)
    parts = [values_of(argument, known) for argument in tree.arguments]
    match tree.function:
        case "if":
            return _where(*parts)
        case "and":
            return _where(parts[0], _where(parts[1], 1, 0), 0)
        case "or":
            return _where(parts[0], 1, _where(parts[1], 1, 0))
    with np.errstate(all="ignore"):
        values = np.asarray(OPERATIONS[tree.function](*parts), float)
    return np.where(reduce(np.logical_or, map(np.isnan, parts), np.isinf(values)), np.nan, values)


def by_total(network: Network, tree: Expression, among: StationClass, top: int) -> Array:
    """An expression that reads only the total of a set of station classes, such as `among`, from 0 to top."""
    totals = np.arange(top + 1.0)
    known: dict[Expression, Array] = {
        name: counted_by(network, name).get(among, 0) * totals for name in names_in(tree)
    }
    return np.broadcast_to(values_of(tree, known), totals.shape)


def paces_of(network: Network, name: str, top: int) -> Array:
    """The speed of all servers together with 1 to `top` customers, where it reads only that number."""
    station = network.stations[name]
    speeds = by_total(network, station.speed, (name, network.visitors[name][0]), top)[1:]
    if not ((speeds > 0) & (speeds < math.inf)).all():
        raise DoesNotApply(f"station '{name}' may stand still")
    return speeds * np.minimum(np.arange(1.0, top + 1), station.servers)


def linear_mean(solution: "Solution", tree: Expression) -> tuple[float, float] | None:
    """The mean of a linear expression from the figures, and a limit on that of its size; else None."""
    if not (form := linear(solution.network, tree)):
        return None
    terms = [own * solution.occupants(*k, until_service=False) for k, own in form[0].items() if own]
    if math.inf in terms and -math.inf in terms:
        raise NoValue("It is the difference of two infinite means.")
    return math.fsum([form[1], *terms]), abs(form[1]) + sum(map(abs, terms))
