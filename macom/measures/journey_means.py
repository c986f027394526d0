"""The figures of journeys, as expressions over those of the elements: free, and with intervals."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from macom.compiler.bounds.circling import all_get_through
from macom.compiler.bounds.refusals import Refusals, fan
from macom.modelworld.expressions.syntax import Call, Expression, Name, Number
from macom.modelworld.network.journeys import (
    WHOLE,
    Journey,
    always_returns,
    first_steps,
    is_kept_apart,
    may_stop_nowhere,
    stops_of,
)
from macom.modelworld.network.matching import total
from macom.modelworld.network.resolved import DEFAULT_CLASS, Network
from macom.modelworld.network.tasks import Place

# Where only such a share is admitted, taking the refused from the offered loses some digits, or too many.
_FEW, _FEWEST = 1e-3, 1e-6


class Ways(NamedTuple):
    """The rates at which a journey's customers enter each station class, reach a sink, and are lost."""

    visits: dict[Place, float]
    done: float
    lost: float


def _product(*factors: Expression) -> Expression:
    return factors[0] if len(factors) == 1 else Call("*", (factors[0], _product(*factors[1:])))


class JourneyMeans:
    """`value_of` gives an element's figure and `flows` those of the links. The rest are as for a solution.

    None stands for what the figures do not tell.
    """

    def __init__(
        self,
        network: Network,
        journey: Journey,
        value_of: Callable[[Name], float | None] = lambda _: 1.0,
        comes_to_empty: Callable[[list[Place]], bool] = lambda _: False,
        ways_of: Callable[[Journey], Ways | None] = lambda _: None,
        flows: Callable[[], Sequence[float]] | None = None,
    ) -> None:
        self._network, self._journey, self._value_of = network, journey, value_of
        self._comes_to_empty, self._ways_of, self._flows = comes_to_empty, ways_of, flows
        self._sources = [
            name for name, own in network.sources.items() if own.customer_class in journey.classes(network)
        ]

    def figure(self, figure: str | None) -> Expression | None:
        return self._by_figures(figure) or self._by_ways(figure)

    def _by_ways(self, figure: str | None) -> Expression | None:
        network, journey = self._network, self._journey
        if journey.origin is not None and not always_returns(network, journey):
            return None
        stays = figure == "mean_number" and any(
            own.initial[journey.customer_class or 0] for own in network.stations.values()
        )
        if stays or not journey.classes(network) or not (ways := self._ways_of(journey)):
            return None
        if figure == "throughput":
            return Number(ways.done)
        if figure == "loss":
            return Call("/", (Number(ways.lost), self.offered()))
        customers = total(
            self._if_defined(Number(rate), self._of(place, "mean_sojourn"))
            for place, rate in ways.visits.items()
            if rate
        )
        return customers if figure == "mean_number" else Call("/", (customers, self.rate()))

    def _by_figures(self, figure: str | None) -> Expression | None:
        network, journey = self._network, self._journey
        if figure == "offered":
            return self.offered()
        if figure in ("throughput", "loss"):
            return self._outcome(figure)
        if figure == "mean_number":
            return self._customers(passing=False)
        if journey.origin is not None and not always_returns(network, journey):
            return None
        # Little's law would count those who go round for ever.
        stations = [
            own for own in journey.places(network) if own[0] in network.stations.keys() - {journey.origin}
        ]
        if self._holds_tasks_for_good(stations) or not (
            all_get_through(network, journey) or self._comes_to_empty(stations)
        ):
            return None
        if self._refuses_all_but(_FEWEST) and journey.origin is None and not self._counted_in():
            return None
        customers = self._customers(passing=True)
        return customers and Call("/", (customers, self.rate()))

    def _holds_tasks_for_good(self, stations: list[Place]) -> bool:
        """A fork's number counts their customers, and has no part for those who pass."""
        return any(
            any(self._network.parents.at[own])
            and self._value_of(self._of(own, "mean_sojourn")) is None
            and self._value_of(self._of(own, "mean_number"))
            for own in (stations if self._network.forks else ())
        )

    def rate(self) -> Expression:
        """Of those who set out."""
        if (origin := self._journey.origin) is not None:
            return total(self._of((origin, c), "throughput") for c in self._journey.classes(self._network))
        if self._refuses_all_but(_FEW) and (counted := self._counted_in()):
            return counted
        return total(
            self._if_defined(
                Name(name, None, "offered"), Name(name, None, "call_congestion"), complement=True
            )
            for name in self._sources
        )

    def _refuses_all_but(self, share: float) -> bool:
        refused = (self._value_of(Name(name, None, "call_congestion")) or 0 for name in self._sources)
        return any(own > 1 - share for own in refused)

    def _counted_in(self) -> Expression | None:
        """The rate of the admitted, with no subtraction."""
        if entrances := self._entrances():
            return total(map(self._admissions, entrances))
        if self._flows and self._refuses_all_but(_FEWEST) and (links := self._ways_in()):
            return Number(sum(self._flows()[at] for at in links))
        return None

    def _ways_in(self) -> list[int]:
        """Links of which each who is admitted takes one, and nobody else any; or none."""
        network, before = self._network, set(self._sources)
        while more := {
            name
            for name in network.conexes.keys() - before
            if all(link.origin in before for link in network.links if link.target == name)
        }:
            before |= more
        links = [own for own in network.links if own.origin in before and own.target not in before]
        beyond = (
            link for own in links if own.target in network.timeless for link in fan(network, own.target)
        )
        if any(network.kinds[link.target] == "loss" for link in beyond):
            return []
        return [own.index for own in links if network.kinds[own.target] != "loss"]

    def holding(self) -> list[Place]:
        """The station classes in which its customers can be, with those who are there from the start."""
        network, c = self._network, self._journey.customer_class
        starts = [(name, c) for name, own in network.stations.items() if c is not None and own.initial[c]]
        places = self._journey.places(network) | network.reached_from(starts)
        return sorted(own for own in places if own[0] in network.stations)

    def number_at(self, places: list[Place]) -> Expression:
        return total(self._of(own, "mean_number") for own in places)

    def _entrances(self) -> list[Place]:
        """The station classes in which all are admitted, if nobody comes to those in another way."""
        network, journey = self._network, self._journey
        if network.forks or may_stop_nowhere(network, journey) or not is_kept_apart(network, journey):
            return []
        first = sorted(own for own in first_steps(network, journey) if own[0] in network.stations)
        later = [
            (link.target, link.delivers(c))
            for name in network.stations
            for link in network.outgoing[name]
            for c in filter(link.carries, network.visitors[name])
        ]
        return first if network.reached_from(later).isdisjoint(first) else []

    def _of(self, place: Place, figure: str) -> Name:
        name, classes = place[0], self._network.classes
        return Name(
            name,
            classes[place[1]] if classes != (DEFAULT_CLASS,) and name in self._network.stations else None,
            figure,
        )

    def _if_defined(self, amount: Expression, factor: Name, complement: bool = False) -> Expression:
        """A factor is undefined only if the amount is 0."""
        return (
            _product(amount, Call("-", (Number(1), factor)) if complement else factor)
            if self._value_of(factor) is not None
            else Number(0)
        )

    def offered(self) -> Expression:
        return total(Name(name, None, "offered") for name in self._sources)

    def refused(self) -> Expression:
        return total(
            self._if_defined(Name(name, None, "offered"), Name(name, None, "call_congestion"))
            for name in self._sources
        )

    def _is_everybody(self) -> bool:
        network = self._network
        closed = any(any(own.initial) for own in network.stations.values())
        return self._journey.origin is None and len(self._sources) == len(network.sources) > 0 and not closed

    def _customers(self, passing: bool) -> Expression | None:
        """The mean number under way. With `passing`, less those who stay somewhere for good."""
        network, journey = self._network, self._journey
        if not is_kept_apart(network, journey):
            return Name(WHOLE, None, "mean_number") if self._is_everybody() else None
        stops = list(stops_of(network, journey))
        if not passing:
            # Those who are there from the start count as having entered in the class that they have then.
            starts = [
                (name, c) for name, own in network.stations.items() for c, n in enumerate(own.initial) if n
            ]
            own = network.reached_from([place for place in starts if place[1] == journey.customer_class])
            others = network.reached_from([place for place in starts if place[1] != journey.customer_class])
            others |= Journey(None, None).places(network) - journey.places(network)
            own = {place for place in own if place[0] in network.stations or place[0] in network.forks}
            if own & others or others.intersection(stops) or any(name in network.forks for name, _ in own):
                return None
            stops = sorted({*stops, *own})
        terms = {self._present(place, passing): None for place in stops}
        return total(terms)

    def _present(self, place: Place, passing: bool) -> Expression:
        if not passing or place[0] in self._network.forks:
            return self._of(place, "mean_number")
        return self._if_defined(self._admissions(place), self._of(place, "mean_sojourn"))

    def _admissions(self, place: Place) -> Expression:
        """Where some give up, nobody waits for good."""
        if self._value_of(self._of(place, "p_abandon")) and self._value_of(
            wait := self._of(place, "mean_wait")
        ):
            return Call("/", (self._of(place, "mean_waiting"), wait))
        return self._of(place, "throughput")

    def _outcome(self, figure: str) -> Expression | None:
        """Of one class, if after admission its customers can be lost only by giving up."""
        network, places = self._network, self._journey.places(self._network)
        if len(self._sources) == len(network.sources) > 0:
            return Name(WHOLE, None, figure)
        refusals, stops = (
            Refusals(network),
            [place for place in sorted(places) if place[0] in network.stations],
        )
        impatient = [place for place in stops if network.stations[place[0]].demands[place[1]].abandonment]
        later = {network.kinds[name] for name, _ in network.reached_from(stops)}
        refusable = (
            name for name, _ in stops if name not in network.lines and not refusals.always_routes(name)
        )
        if (
            "loss" in later
            or any(name in network.forks for name, _ in places)
            or any(network.stations[name].blocking == "lose" for name in refusable)
            or (impatient and not is_kept_apart(network, self._journey))
        ):
            return None
        given_up = total(
            self._if_defined(self._admissions(own), self._of(own, "p_abandon")) for own in impatient
        )
        if figure == "throughput":
            return Call("-", (self.rate(), given_up))
        return Call("/", (total([self.refused(), given_up]), self.offered()))
