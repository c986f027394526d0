"""The figures of a closed or mixed network, and its answers to questions."""

import math
import time
from collections import defaultdict
from collections.abc import Collection, Mapping
from functools import cache

import numpy as np

from macom.analysis.engines.closed.centre import DEEP, LISTED, Centre
from macom.analysis.engines.closed.engine import ClosedPlan
from macom.analysis.engines.closed.marginals import Marginals, delay_table, marginals_of, thinned
from macom.analysis.engines.closed.ring import chain_round, rates_round
from macom.analysis.engines.convolution import lattice
from macom.analysis.engines.convolution.lattice import Shift, log, weights_from
from macom.analysis.engines.convolution.outcomes import Count, Part
from macom.analysis.engines.convolution.solution import ConvolvedSolution, Units, passing, summed
from macom.analysis.engines.engine import DoesNotApply, OutOfReach
from macom.analysis.engines.product_form.marginals import UNLISTED
from macom.compiler.bounds.intervals import classes_read
from macom.measures.figures import Counts, Occupancy, Traffic, performance
from macom.measures.passage import Passage, passage_of
from macom.measures.results import Array, SolverReport
from macom.modelworld.expressions.syntax import Name
from macom.modelworld.network.journeys import Journey
from macom.runtime.progress import Progress

_MOST_WORK_FOR_A_QUESTION = 1e9


def _reason(plan: ClosedPlan) -> str:
    chains = plan.chains.closed
    if not chains:
        return (
            "The network is open and of product form, so each station follows from its own load and speeds."
        )
    among = f" in {len(chains)} chains" if len(chains) > 1 else ""
    return (
        f"The network is {'mixed' if plan.chains.open else 'closed'} and of product form, so the figures "
        f"follow exactly by convolution over a population of {sum(own.customers for own in chains):,}{among}."
    )


def _listed(terms: Array) -> Array:
    """Of a distribution with no end."""
    return terms[: int((np.cumsum(terms[::-1]) > UNLISTED * terms.sum()).sum()) + 1]


class ClosedSolution(ConvolvedSolution):
    def __init__(self, plan: ClosedPlan, progress: Progress) -> None:
        super().__init__(plan.bounds, progress)
        began, self._plan, self._centres = time.perf_counter(), plan, {own.name: own for own in plan.centres}
        found = marginals_of(plan.queues, plan.delays, plan.shape, self._keep_on)
        self._marginals = {name: Marginals(np.ones((1, 1)), {}, {}) for name in self._centres}
        self._marginals |= {centre.name: own for centre, own in found}
        self._populations = cache(self._with_open_customers)
        # Each station gives every chain's throughput by sums of its own, so they check each other.
        rates = [
            [own.rates[r] for own in self._marginals.values() if r in own.rates]
            for r in range(len(plan.chains.closed))
        ]
        self._rates = [float(np.median(own)) for own in rates]
        counts = self._counts()
        misses = [float(np.ptp(own) / max(own)) for own in rates]
        misses += [
            abs(math.fsum(counts.traffic[place].present for place in chain.places) / chain.customers - 1)
            for chain in plan.chains.closed
        ]
        if not np.isfinite(misses).all():
            raise DoesNotApply("its loads lie too far apart for a double")
        longest = max(len(own.in_time) for own in counts.occupancy.values() if own.in_time is not None)
        error = 10 * max(misses, default=0) + 2e-16 * (longest + 50) * math.log(longest + 50)
        self.performance = performance(self.network, counts)
        self.report = SolverReport(
            "convolution", _reason(plan), 0, 0.0, error, 0.0, time.perf_counter() - began
        )

    def _with_open_customers(self, name: str, rest: float) -> tuple[Array, Array]:
        centre = self._centres[name]
        try:
            if rest < LISTED and centre.open_work(rest) > _MOST_WORK_FOR_A_QUESTION:
                raise OutOfReach
        except DoesNotApply:
            raise OutOfReach from None
        return centre.with_open_customers(self._marginals[name].totals, rest, self._keep_on)

    def _seen(self, name: str, c: int, rest: float) -> Array:
        return self._populations(name, rest)[0][1 + self._plan.axis_of.get((name, c), -1)]

    def _found(self, station: str, c: int) -> Array:
        return self._seen(station, c, DEEP)

    def _of_class(self, name: str, c: int, rest: float) -> tuple[Array, Array]:
        """Its number over time, and as its own customers find it."""
        centre, load = self._centres[name], self._plan.load((name, c))
        if (axis := self._plan.axis_of.get((name, c))) is None:
            return (own := thinned(self._populations(name, rest)[1], load / centre.erlangs)), own
        in_time, seen = (thinned(own, load / centre.loads[axis]) for own in self._marginals[name].own[axis])
        return in_time, np.append(seen, 0)

    def _distribution(self, name: Name) -> Array | None:
        if not (centre := self._centres.get(name.name)) or not centre.erlangs:
            return super()._distribution(name)
        if (read := classes_read(self.network, name)) == self._bounds.classes_at(name.name):
            return self._populations(name.name, DEEP)[0][0]
        flowing = [place for place in read if self._plan.load(place)]
        return self._of_class(*flowing[0], DEEP)[0] if flowing else np.ones(1)

    def _traffic(self, centre: Centre, c: int) -> Traffic:
        axis, rate = self._plan.axis_of.get((centre.name, c)), self._plan.flows[centre.name, c]
        rate *= 1 if axis is None else self._rates[axis]
        found = np.trim_zeros(self._seen(centre.name, c, LISTED), "b")
        return passing(centre.station, c, rate, found, centre.paces(len(found)), offers=rate)

    def _counts(self) -> Counts:
        places = [place for place in self._bounds.station_classes if self._plan.load(place)]
        traffic = {(name, c): self._traffic(self._centres[name], c) for name, c in places}
        counts = self._plan.chains.routing.counts(traffic)
        for name, centre in self._centres.items():
            rates = {c: traffic[name, c].offers for c in self.network.visitors[name] if (name, c) in traffic}
            whole = self._populations(name, LISTED)[0][0]
            full = float(whole[-1]) if len(whole) > centre.station.capacity else 0.0
            seen = summed([rate * self._seen(name, c, LISTED) for c, rate in rates.items()])
            length = max(len(_listed(own)) for own in (whole, seen)) if centre.erlangs else None
            counts.occupancy[name] = Occupancy(full, whole[:length], seen[:length])
            for c in rates:
                in_time, seen = self._of_class(name, c, LISTED)
                length = None if (name, c) in self._plan.axis_of else len(_listed(in_time))
                counts.class_occupancy[name, c] = Occupancy(full, in_time[:length], seen[:length])
        return counts

    def _part(self, centre: Centre, units: Units, limit: int | None) -> Part:
        axes, nothing = len(centre.shape), tuple(0 for _ in next(iter(units.values())))
        loads: dict[tuple[Shift, tuple[int, ...]], float] = defaultdict(float)
        for place in sorted(self._bounds.classes_at(centre.name)):
            if load := self._plan.load(place):
                axis = self._plan.axis_of.get(place, -1)
                loads[lattice.unit(axis, axes), units.get(place, nothing)] += load
        top = centre.most + centre.reach(centre.most, LISTED) if limit is None else limit - 1
        top = top if centre.erlangs else min(top, centre.most)
        # The weights are those of a delay, times what a slower pace adds to each total.
        numbers = np.arange(1.0, top + 1)
        counts = [Count(*kind, weights_from(log(load / numbers))) for kind, load in loads.items()]
        return Part(counts, weights_from(log(numbers / centre.paces(top))))

    def _parts(self, units: Units, limits: Mapping[str, int]) -> list[Part]:
        read = {name for name, _ in units}
        return [
            self._part(own, units, limits.get(name)) for name, own in self._centres.items() if name in read
        ]

    def _table(self, names: Collection[str]) -> Array:
        plan = self._plan
        delayed = delay_table([own for own in plan.delays if own.name in names], plan.shape)
        return lattice.product(
            delayed, [own.factor for own in plan.queues if own.name in names], self._keep_on
        )

    def _rest(self, units: Units) -> Array:
        return self._table(self._centres.keys() - {name for name, _ in units})

    def _outcomes(self, units: Units, limits: Mapping[str, int], rest: Array) -> tuple[np.ndarray, Array]:
        """Where all customers of a chain count alike at the stations that are read, those act as one."""
        read, plan, by_axis = {name for name, _ in units}, self._plan, dict[int, tuple[int, ...]]()
        nothing = tuple(0 for _ in next(iter(units.values())))
        for place in (own for name in read for own in self._bounds.classes_at(name) if plan.load(own)):
            axis, own = plan.axis_of.get(place), units.get(place, nothing)
            if axis is None or by_axis.setdefault(axis, own) != own:
                return super()._outcomes(units, limits, rest)
        chances = lattice.probabilities(self._table(read) + np.flip(rest))
        steps = np.array([by_axis.get(axis, nothing) for axis in range(rest.ndim)])
        return steps.T @ np.nonzero(chances), chances[chances > 0]

    def travel(self, journey: Journey) -> Passage:
        origin, classes = journey.origin, journey.classes(self.network)
        if (
            origin is None
            or len(classes) != 1
            or not (rates := rates_round(self._plan, (origin, classes[0])))
        ):
            return super().travel(journey)
        customers = self._plan.chains.closed[0].customers
        # Whom it does not leave behind are ahead of it.
        ahead = self._found(origin, classes[0])[:customers][::-1]
        under_way = customers - self.occupants(origin, None, False)
        chain = chain_round(rates, self._admissions(origin, None) * ahead)
        return passage_of([chain], max(under_way, chain.start.sum() / min(rates)), self.tell)
