"""The questions that a closed network and a loss network answer alike."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import cache

import numpy as np

from macom.analysis.engines.convolution.outcomes import Part, outcomes, sums_in
from macom.analysis.engines.disciplines import keeps_waiting, serves_in_order
from macom.analysis.engines.engine import OutOfReach
from macom.analysis.engines.fixed_ways import fixed_ways
from macom.analysis.engines.service_times.passage import in_order_passage, throughputs, undisturbed_passage
from macom.analysis.engines.state_expressions import linear_mean, values_of
from macom.analysis.engines.tails import mean_with_tails, tail_of
from macom.compiler.bounds.intervals import StationClass, linear
from macom.compiler.bounds.populations import Bounds
from macom.measures.figures import Traffic, steady_traffic
from macom.measures.journey_means import Ways
from macom.measures.passage import Passage
from macom.measures.results import Array
from macom.measures.solution import Solution
from macom.modelworld.expressions.evaluation import NoValue
from macom.modelworld.expressions.syntax import Expression, Name, Number, names_in
from macom.modelworld.network.journeys import Journey
from macom.modelworld.network.resolved import ResolvedStation
from macom.runtime.errors import TooLarge
from macom.runtime.progress import Progress

_LARGEST_JOINT = 50_000_000
_UNSEEN = 1e-14  # the probability that a joint distribution may leave beyond its ends

Units = Mapping[StationClass, tuple[int, ...]]
"""What a customer of each station class adds to each of some sums."""


def passing(
    station: ResolvedStation, c: int, rate: float, found: Array, paces: Array, **more: float
) -> Traffic:
    """Of a class that is admitted at this rate, and finds n others there with the chance `found[n]`.

    As many leave n behind, so those chances give its time averages too. `paces[n]` is the station's whole
    speed with n + 1 there.
    """
    there = np.arange(1.0, len(found) + 1)
    stay = rate * station.service(c).mean * found / paces[: len(found)]
    beyond = np.maximum(there - station.servers, 0) * keeps_waiting(station)
    return steady_traffic(
        admissions=rate,
        completions=rate,
        waits=rate * float(found[beyond > 0].sum()),
        queue_length=float(stay @ beyond),
        busy=float(stay @ np.minimum(there, station.servers)),
        present=float(stay @ there),
        **more,
    )


class ConvolvedSolution(Solution, ABC):
    def __init__(self, bounds: Bounds, progress: Progress) -> None:
        super().__init__()
        self.network, self._bounds, self.progress = bounds.network, bounds, progress

    @abstractmethod
    def _parts(self, units: Units, limits: Mapping[str, int]) -> list[Part]:
        """The customers who count, and those bound up with them. A station stays below its limit, if any."""

    @abstractmethod
    def _rest(self, units: Units) -> Array:
        """The table of all other customers."""

    @abstractmethod
    def _found(self, station: str, c: int) -> Array:
        """The population that an admitted customer finds, as far as doubles reach. Raises OutOfReach."""

    def _distribution(self, name: Name) -> Array | None:
        """As far as doubles reach. Raises OutOfReach."""
        element = self.performance.elements[name.name]
        return element.classes.get(name.customer_class or "", element).distribution

    def _outcomes(self, units: Units, limits: Mapping[str, int], rest: Array) -> tuple[np.ndarray, Array]:
        return outcomes(self._parts(units, limits), rest, len(next(iter(units.values()))))

    def _keep_on(self) -> None:
        self.tell("Summing over the occupancies", None)

    def _units(self, sums: list[Expression]) -> tuple[Units, Array]:
        """And the constant of each sum, as a column."""
        forms = [form for tree in sums if (form := linear(self.network, tree))]
        # Any one place stands in where nobody comes to what is read.
        places = {place: None for terms, _ in forms for place in terms} or [min(self._bounds.station_classes)]
        units = {place: tuple(int(terms.get(place, 0)) for terms, _ in forms) for place in places}
        return units, np.array([[constant] for _, constant in forms])

    def _mean(self, tree: Expression) -> tuple[float, float] | None:
        names = list(dict.fromkeys(names_in(tree)))
        alone = self._distribution(names[0]) if len(names) == 1 else None
        sums = list(dict.fromkeys(sums_in(self.network, tree)))
        units, constants = self._units(sums)
        rest = cache(lambda: self._rest(units))

        def mean_within(limits: dict[str, int]) -> tuple[float, float]:
            known: dict[Expression, Array]
            if alone is None:
                counts, chances = self._outcomes(units, limits, rest())
                known = dict(zip(sums, counts + constants, strict=True))
            else:
                chances = alone[: limits.get(names[0].name)]
                known = {names[0]: np.arange(len(chances), dtype=float)}
            values = np.broadcast_to(values_of(tree, known), chances.shape)[chances > 0]
            if not np.isfinite(values).all():
                raise NoValue("The expression has no finite value in some state. Leave that case out.")
            return float(values @ chances[chances > 0]), float(np.abs(values) @ chances[chances > 0])

        # Where several counts combine, those that are too unlikely to matter are left out.
        cut = self.network.stations if alone is None else self._bounds.unbounded
        wholes = {own.name: self._distribution(Name(own.name)) for own in names if own.name in cut}
        tails = [tail_of(name, whole) for name, whole in wholes.items() if whole is not None]
        return mean_with_tails(self._bounds, tree, tails, mean_within, 1e-11)

    def expectation(self, tree: Expression) -> tuple[float, float]:
        try:
            means = linear_mean(self, tree) or (self._mean(tree) if names_in(tree) else None)
        except OutOfReach:
            means = None
        return means or super().expectation(tree)

    def joint(self, first: str, second: str) -> Array:
        wholes = {name: self.performance.elements[name].distribution for name in (first, second)}
        limits = {
            name: int((np.cumsum(whole[::-1]) > _UNSEEN).sum())
            for name, whole in wholes.items()
            if whole is not None and (len(whole) > 200 or name in self._bounds.unbounded)
        }
        units, _ = self._units([Name(first), Name(second)])
        try:
            (rows, columns), chances = self._outcomes(units, limits, self._rest(units))
        except OutOfReach:
            return super().joint(first, second)
        rows, columns, chances = rows[chances > 0], columns[chances > 0], chances[chances > 0]
        if (rows.max() + 1) * (columns.max() + 1) > _LARGEST_JOINT:
            raise TooLarge(
                f"The joint distribution of '{first}' and '{second}' has too many entries to show."
            )
        table = np.zeros((rows.max() + 1, columns.max() + 1))
        np.add.at(table, (rows, columns), chances)
        return table

    def ways_of(self, journey: Journey) -> Ways | None:
        return fixed_ways(self, journey)

    def follow(self, station: str, customer_class: int | None, until_service: bool) -> Passage:
        resolved, rates = self.network.stations[station], throughputs(self, station, customer_class)
        if passage := undisturbed_passage(self._bounds, station, rates, until_service):
            return passage
        if serves_in_order(resolved) and isinstance(resolved.speed, Number):
            try:
                found = summed([rate * self._found(station, c) for c, rate in rates.items()])
            except OutOfReach:
                return super().follow(station, customer_class, until_service)
            rate = resolved.speed.value / resolved.service(next(iter(rates))).mean
            return in_order_passage(found, int(resolved.servers), rate, until_service, self.tell)
        return super().follow(station, customer_class, until_service)


def summed(rows: list[Array]) -> Array:
    """Of rows that may differ in length."""
    total = np.zeros(max(map(len, rows), default=1))
    for row in rows:
        total[: len(row)] += row
    return total
