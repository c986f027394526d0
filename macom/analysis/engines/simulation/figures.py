"""Every figure of a sample, each with its confidence interval."""

import math
from dataclasses import replace

import numpy as np

from macom.analysis.engines.simulation.sample import Sample
from macom.compiler.generation.tallying import Tally
from macom.compiler.machine import rows
from macom.compiler.machine import simulator as sim
from macom.measures.counts import counts_of
from macom.measures.figures import performance
from macom.measures.jackknife import Replicated, estimates
from macom.measures.results import Array, ElementResult, Figures, Performance
from macom.modelworld.expressions.syntax import Number

_SHARES = ("utilisation", "time_congestion", "call_congestion", "p_wait", "p_abandon", "loss", "share")
_RATES = ("offered", "throughput", "rate", "entries")


def _performance(sample: Sample, rates: Array) -> Performance:
    program = sample.program
    counts = counts_of(Tally(program, rates, program.spans))
    for own, first in program.sums.items():
        sums = {
            "passing_queue_length": rates[first + sim.WAITED],
            "passing_present": rates[first + sim.STAYED],
        }
        counts.traffic[own] = replace(counts.traffic[own], **sums)
    for name, probes in program.probes.items():
        if rates[probes]:
            counts.sources[name] = (
                *counts.sources[name][:2],
                rates[program.element_counter[name] + rows.CONGESTED] / rates[probes],
            )
    return performance(program.network, counts)


class _Figures:
    def __init__(self, sample: Sample) -> None:
        self._sample, self._bounds = sample, sample.program.layout.bounds
        self._network = network = self._bounds.network
        silent = [
            name for name, own in network.sources.items() if not own.process.rate or own.speed == Number(0)
        ]
        starts = [(name, own.customer_class) for name, own in network.sources.items() if name not in silent]
        starts += [
            (name, c) for name, own in network.stations.items() for c, n in enumerate(own.initial) if n
        ]
        reached = network.reached_from(starts)
        # Unlike the network's visitors, these leave out the customers of a source that sends nobody.
        self.visitors = {
            name: [c for c in classes if (name, c) in reached] for name, classes in network.visitors.items()
        }
        self.views = [_performance(sample, rates) for rates in sample.rates]
        whole = self.views[0]
        self._traffic = max([whole.network["offered"] or 0, *whole.link_flows]) or 1 / sample.time

    def number(
        self,
        values: list[float | None],
        figure: str,
        possible: bool,
        trials: float = math.inf,
        time: float = 1.0,
    ) -> Replicated | None:
        """From its value in each view. `possible` says whether the model lets it be other than 0."""
        if values[0] is None:
            return None
        share, scale = (
            figure in _SHARES,
            self._traffic if figure in _RATES else time if figure == "mean_wait" else 1.0,
        )
        sample = self._sample
        chance = sample.unseen(trials if share or figure == "mean_wait" else math.inf) * possible
        return Replicated.of(
            np.array([value or 0.0 for value in values]), sample.factor, chance, share, scale, sample.ends
        )

    def element(self, name: str, views: list[ElementResult], classes: list[int]) -> ElementResult:
        own, labels = views[0], self._network.classes
        trials = max(own.figures.get(figure) or 0 for figure in _RATES) * self._sample.time or math.inf
        time = own.figures.get("mean_sojourn") or 1.0
        figures: Figures = {
            figure: self.number(
                [view.figures[figure] for view in views],
                figure,
                self._possible(name, figure, classes),
                trials,
                time,
            )
            for figure in own.figures
        }
        if own.kind == "mode" and own.classes:
            figures["share"] = Replicated.of(np.ones(len(views)), self._sample.factor, 0.0, True, 1.0, 0.0)
        by_class = {
            label: self.element(
                name, [view.classes[label] for view in views], [c for c in classes if labels[c] == label]
            )
            for label in own.classes
        }
        possible = bool(classes) or name in self._network.pools
        in_time = self._distribution([view.distribution for view in views], possible)
        as_seen = self._distribution([view.arrival_distribution for view in views], possible)
        return ElementResult(own.kind, figures, in_time, as_seen, by_class)

    def whole(self) -> Figures:
        network, figures = self._network, Figures()
        losing = any(
            self._possible(name, figure, self.visitors[name])
            for name, kind in network.kinds.items()
            for figure in {
                "source": ["call_congestion"],
                "station": ["p_abandon", "losses"],
                "line": ["p_abandon"],
                "join": ["losses"],
                "loss": ["rate"],
            }.get(kind, [])
        )
        possible = {
            "loss": losing,
            "offered": any(self.visitors[name] for name in network.sources),
            "throughput": "sink" in network.kinds.values(),
        }
        for figure in self.views[0].network:
            values = [view.network[figure] for view in self.views]
            figures[figure] = self.number(values, figure, possible.get(figure, True), self._sample.arrivals)
        return figures

    def flows(self) -> list[float]:
        found = []
        for link in self._network.links:
            carried = any(map(link.carries, self.visitors[link.origin]))
            possible = carried and Number(0) not in (link.when, link.weight)
            found.append(self.number([view.link_flows[link.index] for view in self.views], "rate", possible))
        return found  # type: ignore[return-value]

    def _distribution(self, views: list[Array | None], possible: bool) -> Array | None:
        if (own := views[0]) is None:
            return None
        left_out = np.zeros((len(views) - 1, len(own)))
        for row, view in zip(left_out, views[1:], strict=True):
            if view is not None:
                row[: len(view)] = view[: len(own)]
        return estimates(own, left_out, self._sample.factor, self._sample.unseen() * possible, is_share=True)

    def _possible(self, name: str, figure: str, classes: list[int]) -> bool:
        """It errs on the side of "it may be more than 0"."""
        network, refusals = self._network, self._bounds.refusals
        if name in network.sources:
            return bool(classes) if figure == "offered" else refusals.may_lose_arrivals(name)
        if (station := network.stations.get(name)) is None:
            if name in network.forks and figure == "call_congestion":
                return bool(classes) and not refusals.always_routes(name)
            return name in network.pools or name in network.modes or bool(classes)
        waits = not self._bounds.nobody_waits(name)
        if figure.endswith("congestion"):
            holds = any(station.demands[c].holds for c in network.visitors[name])
            return holds or self._bounds.stations[name] >= station.capacity < math.inf
        if figure == "losses":
            return station.blocking == "lose" and not refusals.always_routes(name)
        if figure == "p_abandon":
            return waits and any(station.demands[c].abandonment for c in classes)
        return bool(classes) and (waits or figure not in ("mean_waiting", "p_wait", "mean_wait"))


def performance_of(sample: Sample) -> Performance:
    figures, network = _Figures(sample), sample.program.network
    elements = {
        name: figures.element(name, [view.elements[name] for view in figures.views], figures.visitors[name])
        for name in network.kinds
    }
    return Performance(elements, figures.whole(), figures.flows())
