"""The mean of a state expression over single servers, which are independent of each other."""

import math
from collections.abc import Mapping
from contextlib import suppress
from functools import reduce
from itertools import product

import numpy as np
from numpy.polynomial import Polynomial
from scipy.special import gammaln, xlog1py, xlogy

from macom.analysis.engines.engine import OutOfReach
from macom.analysis.engines.service_times.properties import relative_moment
from macom.analysis.engines.single_server.embedded import Occupation
from macom.analysis.engines.single_server.server import Server
from macom.analysis.engines.tails import Tail, box_of, mean_with_tails
from macom.compiler.bounds.intervals import classes_read
from macom.compiler.bounds.populations import Bounds, least_number
from macom.measures.results import Array
from macom.modelworld.expressions.evaluation import NoValue, compute
from macom.modelworld.expressions.syntax import Call, Expression, Name, Number, names_in
from macom.modelworld.network.times import GeneralTime

_MOST_STATES, _HIGHEST_POWER = 2_000_000, 8

_Reading = dict[Name, list[int]]
"""Names of one station, each with the positions of the classes that it counts."""


def _folded_at(occupation: Occupation, top: int) -> Occupation:
    if top >= len(occupation.waiting):
        return occupation
    serving = np.column_stack(
        [occupation.serving[:, : top - 1], occupation.serving[:, top - 1 :].sum(axis=1)]
    )
    return Occupation(occupation.idle, serving, occupation.waiting[:top])


def _by_class(server: Server, occupation: Occupation, reading: _Reading) -> tuple[np.ndarray, Array]:
    """The values of the names in each state, with those who wait told apart by class, and its weight."""
    if not server.knows_classes:
        raise OutOfReach
    counted = np.array([[at in own for own in reading.values()] for at in range(len(server.classes))], int)
    served, state = np.nonzero(occupation.serving)
    weights, left = occupation.serving[served, state], occupation.waiting[state]
    values = counted[served]
    for at, rank in enumerate(server.ranks):
        rest = [k for k in range(at, len(server.ranks)) if server.ranks[k] == rank]
        drawn = left[:, rank]
        if len(rest) > 1:
            if (drawn + 1).sum() > _MOST_STATES:
                raise OutOfReach
            rows, share = (
                np.repeat(np.arange(len(drawn)), drawn + 1),
                server.rates[at] / server.rates[rest].sum(),
            )
            n, k = drawn[rows], np.arange(len(rows)) - (np.cumsum(drawn + 1) - drawn - 1)[rows]
            ways = gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1)
            weights = weights[rows] * np.exp(ways + xlogy(k, share) + xlog1py(n - k, -share))
            values, left, drawn = values[rows], left[rows], k
        values = values + np.outer(drawn, counted[at])
        left[:, rank] -= drawn
    distinct, same = np.unique(np.vstack([values, 0 * counted[0]]), axis=0, return_inverse=True)
    return distinct, np.bincount(same.ravel(), np.append(weights, occupation.idle)).astype(float)


def _states(server: Server, reading: _Reading, top: int | None) -> list[tuple[dict[Name, int], float]]:
    occupation = _folded_at(server.folded(top), top) if top else server.occupation
    first = next(iter(reading.values()))
    if all(own == first for own in reading.values()) and len(first) in (1, len(server.classes)):
        whole = len(first) == len(server.classes)
        weights = occupation.population if whole else server.class_distribution(occupation, first[0])
        values = np.repeat(np.arange(len(weights))[:, None], len(reading), axis=1)
    else:
        values, weights = _by_class(server, occupation, reading)
    rows = zip(values.tolist(), weights.tolist(), strict=True)
    return [(dict(zip(reading, row, strict=True)), weight) for row, weight in rows if weight]


def _settled_at(bounds: Bounds, tree: Expression, server: Server, reading: _Reading) -> int | None:
    """A population beyond which the expression stays as it is, but for a negligible chance."""
    top = 1
    for name, classes in reading.items():
        region = classes_read(bounds.network, name)
        least = least_number(lambda n: bounds.crowded(region, n).ignores_region(tree))  # noqa: B023
        if least is None:
            return None
        if len(classes) < len(server.classes):
            least = math.ceil((least + 12 * math.sqrt(least) + 80) / server.shares[classes].sum())
        top = max(top, least)
    return top


def _tail(server: Server) -> Tail:
    """Of a queue with light-tailed services, whose own tail is geometric."""
    population = server.holding(1e-30).population
    beyond = np.cumsum(population[::-1])[::-1]
    far = max(min(int((beyond > 1e-250).sum()), len(beyond)) - 1, 1)
    near = min(int((beyond > 1e-12).sum()), far - 1)
    return Tail.falling(server.name, (max(near, 1), max(far, 2)), (beyond[max(near, 1)], beyond[max(far, 2)]))


def _polynomial(tree: Expression) -> Polynomial:
    """In the one population that the expression reads."""
    match tree:
        case Number():
            return Polynomial([tree.value])
        case Name():
            return Polynomial([0.0, 1.0])
        case Call("^", (base, Number(power))) if power in range(_HIGHEST_POWER + 1):
            return _polynomial(base) ** int(power)
        case Call("/", (over, Number(under))) if under:
            return _polynomial(over) / under
        case Call("neg", (part,)):
            return -_polynomial(part)
        case Call("+" | "-" | "*" as sign, (first, second)):
            a, b = _polynomial(first), _polynomial(second)
            return a + b if sign == "+" else a - b if sign == "-" else a * b
    raise OutOfReach


def _polynomial_mean(server: Server, tree: Expression) -> tuple[float, float]:
    """The factorial moments of the population are the moments of the sojourn time, by Takács's recursion."""
    rest = _polynomial(tree).trim()
    degree = rest.degree()
    if degree > _HIGHEST_POWER or not server.knows_population:
        raise OutOfReach
    means = server.loads / server.shares  # in units of the mean gap between arrivals
    try:
        service = [
            float(server.shares @ (means**k * [relative_moment(time, k) for time in server.times]))
            for k in range(degree + 2)
        ]
    except OverflowError:
        raise NoValue(f"Its mean over station '{server.name}' is too large for a number.") from None
    if service[-1] == math.inf:
        return math.copysign(math.inf, rest.coef[-1]), math.inf
    wait = [1.0]
    for k in range(1, degree + 1):
        terms = (math.comb(k, j) * service[j + 1] / (j + 1) * wait[k - j] for j in range(1, k + 1))
        wait.append(sum(terms) / server.spare)
    parts = [0.0]
    for k in range(degree, -1, -1):
        factor = rest.coef[k] if k < len(rest.coef) else 0.0
        rest = rest - factor * (Polynomial.fromroots(range(k)) if k else 1)
        parts.append(float(factor * sum(math.comb(k, j) * service[j] * wait[k - j] for j in range(k + 1))))
    return math.fsum(parts), sum(map(abs, parts))


def _refuse_if_no_mean(bounds: Bounds, server: Server, tree: Expression) -> None:
    """A simulation would give a finite number for a mean that is infinite."""
    others = dict.fromkeys(bounds.unbounded, 100)
    near, far = (box_of(bounds, others, server.name, n, n).largest(tree) for n in (1e6, 1e9))
    shapes = [time.first for time in server.times if isinstance(time, GeneralTime) and time.type == "pareto"]
    # Behind a Pareto time, the population has the moments below the shape less 1.
    too_fast = max(0.99 * 1e3 ** (min([*shapes, 100]) - 1), 1.1)
    if far == math.inf or (near and far / near >= too_fast):
        raise NoValue(f"The expression may grow too fast with station '{server.name}' to have a mean.")


def mean_of(bounds: Bounds, servers: Mapping[str, Server], tree: Expression) -> tuple[float, float]:
    """The means of the expression and of its size. Raises OutOfReach and NoValue."""
    readings: dict[str, _Reading] = {}
    for name in (node for node in names_in(tree) if node.name in servers):
        read = classes_read(bounds.network, name)
        if classes := [at for at, c in enumerate(servers[name.name].classes) if (name.name, c) in read]:
            readings.setdefault(name.name, {})[name] = classes
    tops = {
        name: _settled_at(bounds, tree, servers[name], reading)
        for name, reading in readings.items()
        if servers[name].unbounded
    }
    growing = [servers[name] for name, top in tops.items() if top is None]

    def mean_within(limits: dict[str, int]) -> tuple[float, float]:
        tables = [
            _states(servers[name], own, limits.get(name, tops.get(name))) for name, own in readings.items()
        ]
        if math.prod(map(len, tables)) > _MOST_STATES:
            raise OutOfReach
        terms = []
        for rows in product(*tables):
            state: dict = reduce(dict.__or__, (row[0] for row in rows), {})
            value = compute(tree, lambda name: state.get(name, 0))  # noqa: B023
            if not math.isfinite(value):
                raise NoValue("The expression has no finite value in some state. Leave that case out.")
            terms.append(value * math.prod(row[1] for row in rows))
        return math.fsum(terms), math.fsum(map(abs, terms))

    heavy = [server for server in growing if server.heavy]
    regions = {classes_read(bounds.network, node) for node in names_in(tree)}
    if growing and regions == {bounds.classes_at(growing[0].name)}:
        with suppress(OutOfReach):
            mean, size = _polynomial_mean(growing[0], tree)
            if abs(mean) >= 1e-3 * size:
                return mean, size
    for server in heavy:
        _refuse_if_no_mean(bounds, server, tree)
    if heavy:
        raise OutOfReach
    if means := mean_with_tails(bounds, tree, [_tail(server) for server in growing], mean_within, 1e-13):
        return means
    raise NoValue(f"The expression grows too fast with station '{growing[0].name}' to have a mean.")
