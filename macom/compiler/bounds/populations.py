"""How many customers each station can come to hold: by capacity, pools, closed classes and conditions."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product

from macom.compiler.bounds.intervals import Crowded, StationClass, classes_read, counted_by
from macom.compiler.bounds.refusals import Refusals, rule_of
from macom.modelworld.expressions.syntax import COMPARISONS, Call, Expression, Name, Number, walk
from macom.modelworld.limits import MAX_BATCH, MAX_COUNT
from macom.modelworld.network.features import CORE, EXTENSIONS, NO_CHAIN, SCHEDULE, Support
from macom.modelworld.network.resolved import Network

_SUPPORT = Support(CORE | EXTENSIONS | NO_CHAIN | {SCHEDULE})
_SEARCH_STEPS = 100_000


@dataclass(frozen=True)
class Quota:
    """In every state, these customers, each counted by its units, come to at most `limit`."""

    units: dict[StationClass, int]
    limit: int
    always_met: bool = False


def state_expressions(network: Network) -> list[Expression]:
    """Every expression that steers the network and reads its state."""
    trees = [tree for name in network.kinds for tree in network.expressions_of(name)]
    trees += [tree for link in network.links for tree in (link.when, link.weight)]
    return [tree for tree in trees if not isinstance(tree, Number)]


def least_number(holds: Callable[[int], bool]) -> int | None:
    """A small number for which a condition holds that, once true, stays so; None if there is none."""
    if not holds(MAX_COUNT):
        return None
    low, high = -1, 1
    while high < MAX_COUNT and not holds(high):
        low, high = high, min(2 * high, MAX_COUNT)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if holds(middle) else (middle, high)
    return high


class Bounds:
    """Upper limits that hold in every state. A station with none is unbounded, as far as can be proved."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.refusals = Refusals(network)
        self.station_classes: dict[StationClass, float] = {
            (name, c): station.capacity
            for name, station in network.stations.items()
            for c in network.visitors[name]
        }
        self.quotas: list[Quota] = []
        if _SUPPORT.covers(network.features):
            self._find_quotas()
        self.stations = {name: self._station_bound(name) for name in network.stations}

    @property
    def unbounded(self) -> list[str]:
        return [name for name, bound in self.stations.items() if bound == math.inf]

    def bounded_part(self, station: str) -> int:
        """How many customers of its bounded classes a station can hold."""
        bounds = (self.station_classes[station, c] for c in self.network.visitors[station])
        return int(sum(bound for bound in bounds if bound < math.inf))

    def classes_at(self, station: str) -> frozenset[StationClass]:
        return frozenset((station, c) for c in self.network.visitors[station])

    def nobody_waits(self, station: str) -> bool:
        own = self.network.stations[station]
        return own.starts_at_once or (self.stations[station] <= own.servers and not (own.staff or own.bulk))

    def crowded(self, region: frozenset[StationClass], least: int) -> Crowded:
        return Crowded(self.network, self.station_classes, region, least)

    def _find_quotas(self) -> None:
        for pool, size in self.network.pools.items():
            self._impose(Quota(counted_by(self.network, Name(pool)), size))
        for quota in self.closed_chains():
            self._impose(quota)
            for own in self._with_tasks(quota):
                self._impose(own)
        pending = self._regions()
        while closed := [region for region in pending if self._close(region)]:
            pending = [region for region in pending if region not in closed]

    def _with_tasks(self, chain: Quota) -> Iterator[Quota]:
        """On each branch of a fork, a customer of a closed chain has only so many tasks."""
        network = self.network
        for fork, c in sorted(network.reached_from(list(chain.units))) if network.forks else ():
            counting = (network.forks[fork].counting or {}).get(c) if fork in network.forks else None
            if counting and network.parents.at[fork, c] == {None} and (fork, c) not in network.open_visits:
                for places, tasks in counting.branches:
                    if tasks < math.inf:
                        units = dict.fromkeys(chain.units, int(tasks)) | dict.fromkeys(sorted(places), 1)
                        yield Quota(units, chain.limit * int(tasks))

    def _impose(self, quota: Quota) -> None:
        if quota.units:
            self.quotas.append(quota)
        for station_class, units in quota.units.items():
            self.station_classes[station_class] = min(
                self.station_classes[station_class], quota.limit // units
            )

    def _station_bound(self, name: str) -> float:
        station_classes = [(name, c) for c in self.network.visitors[name]]
        shared = [
            quota.limit // min(quota.units[station_class] for station_class in station_classes)
            for quota in self.quotas
            if station_classes and all(station_class in quota.units for station_class in station_classes)
        ]
        return min(
            self.network.stations[name].capacity,
            sum(self.station_classes[k] for k in station_classes),
            *shared,
        )

    def _initial(self, station_classes: set[StationClass] | frozenset[StationClass]) -> int:
        return sum(self.network.stations[name].initial[c] for name, c in station_classes)

    def closed_chains(self) -> Iterator[Quota]:
        """Sets of station classes that no source feeds and that exchange customers only among themselves.

        Those to which tasks come are left out.
        """
        network = self.network
        chains: list[set[StationClass]] = []
        for station_class in self.station_classes:
            if (
                station_class not in network.open_visits
                and self._initial({station_class})
                and not any(station_class in c for c in chains)
            ):
                chain = network.reached_from([station_class])
                meeting = {
                    place for place in chain if place[0] in network.stations or place[0] in network.forks
                }
                for other in [other for other in chains if other & meeting]:
                    chains.remove(other)
                    chain |= other
                chains.append(chain)
        for chain in chains:
            station_classes = (chain - network.open_visits) & self.station_classes.keys()
            starting = self._initial(station_classes)
            if network.forks:
                station_classes = {own for own in station_classes if network.parents.at[own] == {None}}
            sealed = all(place in station_classes or place[0] in network.conexes for place in chain)
            kept = sealed and not any(self._may_lose(*station_class) for station_class in station_classes)
            yield Quota(dict.fromkeys(sorted(station_classes), 1), starting, kept)

    def _may_lose(self, name: str, customer_class: int) -> bool:
        station = self.network.stations[name]
        impatient = station.has_waiting and station.demands[customer_class].abandonment > 0
        refusable = station.blocking == "lose" and not station.line and not self.refusals.always_routes(name)
        return impatient or refusable

    def _regions(self) -> list[frozenset[StationClass]]:
        """The sets of station classes whose total some expression may be holding down."""
        regions = {
            classes_read(self.network, node): None
            for tree in state_expressions(self.network)
            for node in walk(tree)
            if node is tree
            or isinstance(node, Name)
            or (isinstance(node, Call) and node.function in COMPARISONS)
        }
        # Each takes a search of the network. One left out only leaves its bound to be found by truncation.
        return [region for region in regions if region][: _SEARCH_STEPS // max(len(self.network.links), 1)]

    def _close(self, region: frozenset[StationClass]) -> bool:
        """Impose a quota if, from some total on, nobody enters the region."""
        least = least_number(lambda total: not self._can_enter(self.crowded(region, total)))
        if least is None:
            return False
        # A source's speed is read once for a whole batch.
        paced = [max(s.batch) for s in self.network.sources.values() if not isinstance(s.speed, Number)]
        limit: float = least + max(paced, default=1) - 1
        # The members of a group leave together, and each that comes back may find the others still away.
        limit += sum(min(own.bulk[1], own.capacity) for own in self.network.stations.values() if own.bulk)
        # Likewise a condition may be read once for all the tasks of a customer.
        limit += math.prod(max(self.network.most_tasks(fork), 1) for fork in self.network.forks) - 1
        if limit > MAX_COUNT + MAX_BATCH:
            return False
        self._impose(Quota(dict.fromkeys(sorted(region), 1), max(int(limit), self._initial(region))))
        return True

    def _can_enter(self, crowded: Crowded) -> bool:
        network = self.network
        # One flag marks customers who may be held, and so pass a link long after its condition was read. The
        # other marks those who would add to the region: from inside it, only a fork makes more.
        pending = [
            (name, source.customer_class, False, True)
            for name, source in network.sources.items()
            if crowded.interval(source.speed)[1] > 0
        ]
        pending += [
            (name, c, self.refusals.blocking(name) == "hold", (name, c) not in crowded.region)
            for name, c in self.station_classes
            if network.forks or (name, c) not in crowded.region
        ]
        seen = set(pending)
        while pending:
            sender, came_as, held, adds = pending.pop()
            weighted = rule_of(network, sender) == "random" and sender not in network.forks
            for link, c in product(network.outgoing[sender], network.leaving_as(sender, came_as)):
                step = link.target, link.delivers(c), held, adds or sender in network.forks
                if not link.carries(c) or step in seen:
                    continue
                if step[:2] not in crowded.region and link.target not in network.timeless:
                    continue
                closed = crowded.is_zero(link.when) or (weighted and crowded.interval(link.weight)[1] <= 0)
                if closed and (not held or self.refusals.always_takes(link.target)):
                    continue
                if step[:2] not in crowded.region:
                    seen.add(step)
                    pending.append(step)
                elif step[3]:
                    return True
        return False
