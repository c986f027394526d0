"""Which customers a state expression reads, and what values it can take when many of them are there."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from macom.modelworld.expressions.ranges import (
    ANY,
    EITHER,
    FALSE,
    TRUE,
    Interval,
    compared,
    of_call,
    truth_of,
)
from macom.modelworld.expressions.syntax import COMPARISONS, Call, Expression, Name, Number, names_in
from macom.modelworld.network.resolved import Network

StationClass = tuple[str, int]
"""The customers of one class at one station."""

_Linear = tuple[dict[StationClass, float], float]


def counted_by(network: Network, name: Name) -> dict[StationClass, int]:
    """How much each customer adds to the value of a name."""
    if name.name not in network.stations and name.name not in network.pools:
        return {}
    if name.name in network.pools:
        return {
            (station, c): resolved.demands[c].holds[name.name]
            for station, resolved in network.stations.items()
            for c in network.visitors[station]
            if name.name in resolved.demands[c].holds
        }
    visitors = network.visitors[name.name]
    return {(name.name, c): 1 for c in visitors if name.customer_class in (None, network.classes[c])}


def classes_read(network: Network, tree: Expression) -> frozenset[StationClass]:
    """The customers on whose numbers an expression depends."""
    return frozenset(k for node in names_in(tree) for k in counted_by(network, node))


def linear(network: Network, tree: Expression) -> _Linear | None:
    """The factor of each station class and the constant, if the expression is linear."""
    if isinstance(tree, Number):
        return {}, tree.value
    if isinstance(tree, Name):
        counts = tree.name in network.stations or tree.name in network.pools
        return (dict(counted_by(network, tree)), 0.0) if counts else None
    if tree.function not in ("+", "-", "*", "/", "neg"):
        return None
    parts = [part for own in tree.arguments if (part := linear(network, own)) is not None]
    if len(parts) < len(tree.arguments):
        return None
    a, b = parts[0], parts[-1]
    match tree.function:
        case "+" | "-":
            scaled = [(a, 1.0), (b, 1.0 if tree.function == "+" else -1.0)]
        case "neg":
            scaled = [(a, -1.0)]
        case "*" if not a[0] or not b[0]:
            scaled = [(b, a[1]) if b[0] else (a, b[1])]
        case "/" if not b[0] and b[1]:
            scaled = [(a, 1 / b[1])]
        case _:
            return None
    terms: dict[StationClass, float] = {}
    for (own, _), scale in scaled:
        for station_class, factor in own.items():
            terms[station_class] = terms.get(station_class, 0.0) + scale * factor
    constant = sum(scale * own for (_, own), scale in scaled if own)
    return (terms, constant) if all(map(math.isfinite, terms.values())) else None


def collected(network: Network, tree: Expression) -> Expression:
    """The expression with like terms collected: no interval would show that `q - q[a]` is free of class a."""
    if not isinstance(tree, Call):
        return tree
    compares = tree.function in COMPARISONS
    names = names_in(tree)
    counted = [own for name in names for own in counted_by(network, name)]
    if len(set(counted)) == len(counted):
        return tree
    form = linear(network, Call("-", tree.arguments) if compares else tree)
    if form is None or any(name.name in network.pools for name in names):
        return Call(tree.function, tuple(collected(network, part) for part in tree.arguments))
    total: Expression = Number(form[1])
    for (station, c), factor in form[0].items():
        if factor:
            total = Call("+", (total, Call("*", (Number(factor), Name(station, network.classes[c])))))
    return Call(tree.function, (total, Number(0.0))) if compares else total


@dataclass(frozen=True)
class Crowded:
    """The states with at least `least` customers in the `region`; `bounds` holds in all states."""

    network: Network
    bounds: Mapping[StationClass, float]
    region: frozenset[StationClass]
    least: int

    def interval(self, tree: Expression) -> Interval:
        """Limits on the expression's value. They are safe, though not always the narrowest."""
        if (form := linear(self.network, tree)) is not None:
            terms, constant = form
            opposite = {station_class: -factor for station_class, factor in terms.items()}
            low, high = constant + self._lowest(terms), constant - self._lowest(opposite)
            return ANY if math.isnan(low) or math.isnan(high) else (low, high)
        if isinstance(tree, Name):
            return self.network.range_of(tree)
        assert isinstance(tree, Call)
        if tree.function in COMPARISONS:
            return compared(tree.function, self.interval(Call("-", tree.arguments)))
        return of_call(tree.function, [self.interval(part) for part in tree.arguments])

    def is_zero(self, tree: Expression) -> bool:
        return self.interval(tree) == FALSE

    def ignores_region(self, tree: Expression) -> bool:
        """Whether further customers in the region leave the expression's value as it is."""
        if not classes_read(self.network, tree) & self.region:
            return True
        low, high = self.interval(tree)
        if low == high or not isinstance(tree, Call):
            return low == high < math.inf
        parts = list(tree.arguments)
        if tree.function == "if" and (truth := truth_of(self.interval(parts[0]))) != EITHER:
            parts = [parts[1 if truth == TRUE else 2]]
        return all(map(self.ignores_region, parts))

    def _most_seen(self, own: StationClass) -> float:
        """The links behind a full line also see the arrival who is trying to pass it."""
        return self.bounds[own] + (own[0] in self.network.lines)

    def _lowest(self, terms: dict[StationClass, float]) -> float:
        falling = sum(factor * self._most_seen(own) for own, factor in terms.items() if factor < 0)
        return falling + self.least * max(
            min(terms.get(station_class, 0.0) for station_class in self.region), 0
        )
