"""Whether a network is insensitive, by the structures for which that is a theorem.

It is so if it has partial balance: each state is left by an end of service at a station class as often as it
is entered by an arrival there (Schassberger, Whittle). That holds for Poisson arrivals and fixed routing
through symmetric stations and exponential queues (Baskett, Chandy, Muntz and Palacios; Kelly). Capacities and
pools keep it if a refused customer ends up where an admitted one would have come out, and sources keep it if
their speed follows only the number of their own customers.
"""

from collections.abc import Iterator

from macom.analysis.engines.disciplines import OVERTAKING, is_symmetric, serves_all_at_once
from macom.analysis.engines.insensitive.moves import OUTSIDE, Moves
from macom.analysis.engines.service_times.properties import atoms_of, service_time
from macom.compiler.bounds.intervals import StationClass, classes_read, linear
from macom.compiler.bounds.populations import Bounds
from macom.compiler.bounds.queues import queues_of, serves_at_one_rate
from macom.modelworld.expressions.ranges import Box
from macom.modelworld.expressions.syntax import Call, Expression, names_in
from macom.modelworld.limits import MAX_COUNT
from macom.modelworld.network.features import HOLDING, PLAIN, choices, reading_the_state

FIXED_ROUTING = (
    PLAIN | OVERTAKING | choices("blocking", "repeat", "stall", "hold") | reading_the_state("speed")
)
POOLS = choices("kind", "pool") | {HOLDING}
"""The features that the tests here take into account, beside general times."""
_MOST_RANGES = 2_000


def _reads_only_the_total(bounds: Bounds, tree: Expression, region: frozenset[StationClass]) -> bool:
    if form := linear(bounds.network, tree):
        return form[0].keys() <= region and len({form[0].get(k, 0) for k in region}) <= 1
    return isinstance(tree, Call) and all(_reads_only_the_total(bounds, a, region) for a in tree.arguments)


def _never_stands_still(bounds: Bounds, name: str) -> bool:
    """Whether a speed that reads the station's population is above 0 with anybody there."""
    speed, pending = (
        bounds.network.stations[name].speed,
        [(1, int(min(bounds.stations[name] or 1, MAX_COUNT)))],
    )
    for _ in range(_MOST_RANGES):
        if not pending:
            return True
        low, high = ends = pending.pop()
        if Box(dict.fromkeys(names_in(speed), ends).__getitem__).interval(speed)[0] <= 0:
            if low >= high:
                return False
            pending += [(low, (low + high) // 2), ((low + high) // 2 + 1, high)]
    return False


def against_stations(bounds: Bounds) -> Iterator[str]:
    """Why stations are neither symmetric nor exponential queues."""
    network = bounds.network
    for name, station in network.stations.items():
        if not (classes := network.visitors[name]):
            continue
        whole = bounds.classes_at(name)
        if any(node.name != name or classes_read(network, node) != whole for node in names_in(station.speed)):
            yield f"the speed of station '{name}' reads more than its own population"
        if not _never_stands_still(bounds, name):
            yield f"station '{name}' may stand still"
        if is_symmetric(bounds, name):
            continue
        demands = [station.demands[c] for c in classes]
        if any(demand.general for demand in demands):
            yield f"customers wait at station '{name}', which has a general service time"
        if not serves_at_one_rate(network, name):
            yield f"station '{name}' has a queue, and does not serve everybody at one exponential rate"
        if any(demand.abandonment or demand.patience for demand in demands):
            yield f"customers give up at station '{name}'"
        if len(queues_of(network, name)) > 1:
            yield f"station '{name}' has priorities"


def _is_excursion(moves: Moves, place: StationClass, home: StationClass) -> bool:
    """Whether customers come to a place only from `home`, and return there whether admitted or not."""
    return (
        moves.ways[place].places == {home} == moves.ways[home].instead.get(place)
        and not moves.needs_more(home, moves.units(place))
        and not any(place in ways.places for other, ways in moves.ways.items() if other != home)
    )


def _against_moves(bounds: Bounds, moves: Moves) -> Iterator[str]:
    network = bounds.network
    for origin, ways in moves.ways.items():
        name, held = origin[0], moves.units(origin)
        if origin in moves.blocked and not (
            network.stations[name].blocking == "repeat" and is_symmetric(bounds, name)
        ):
            yield f"customers can be blocked at station '{name}'"
        for place in sorted(ways.places - {OUTSIDE}):
            if moves.units(place) == held or _is_excursion(moves, origin, place):
                continue
            if (
                name in network.stations
                and is_symmetric(bounds, name)
                and _is_excursion(moves, place, origin)
            ):
                continue
            if ways.instead.get(place, {OUTSIDE}) != {OUTSIDE}:
                yield f"customers whom station '{place[0]}' refuses try again, there or elsewhere"
            if moves.needs_more(origin, moves.units(place)):
                yield f"customers go on from station '{name}', which may refuse, to station '{place[0]}'"
            if name in network.stations and moves.ways[place].places != {OUTSIDE}:
                yield f"station '{place[0]}' may refuse customers in the middle of their way"


def against_sources(bounds: Bounds, moves: Moves) -> Iterator[str]:
    network = bounds.network
    for name, source in network.sources.items():
        if not (region := classes_read(network, source.speed)):
            continue
        own = _reads_only_the_total(bounds, source.speed, region)
        for origin, ways in moves.ways.items():
            other = network.sources.get(origin[0])
            inside = other.speed == source.speed if other else origin in region
            own = own and all((place in region) == inside for place in ways.places - {OUTSIDE})
        if not own:
            yield f"the speed of source '{name}' reads more than the number of its own customers"


def _against_stacks(bounds: Bounds, stations: set[str]) -> Iterator[str]:
    """On a round, customers may bury others under `lcfs_preemptive`, or keep an order that chance has set."""
    stacks = (name for name in sorted(stations) if bounds.network.stations[name].interrupts)
    alone = len(stations) > 1 and all(len(bounds.network.visitors[name]) == 1 for name in stations)
    if not (alone or any(serves_all_at_once(bounds, name) for name in stations)):
        yield from (f"customers may keep their order as they circulate through '{name}'" for name in stacks)


def _against_forgetting(bounds: Bounds, moves: Moves) -> Iterator[str]:
    """The steady state must be the only one: customers in step on a round of fixed times stay so."""
    network = bounds.network
    refusing = {place for ways in moves.ways.values() for place in ways.instead}
    spreading = {OUTSIDE} | {
        (name, c)
        for name, c in moves.ways.keys() - refusing
        if name in network.stations and atoms_of(service_time(network.stations[name], c)) is None
    }
    for place in moves.ways:
        if place[0] in network.stations and OUTSIDE not in (onward := moves.onward(place)):
            if place in network.open_visits:
                yield f"customers from a source can come to station '{place[0]}' and never leave"
            if not onward & spreading:
                yield f"customers circulate through station '{place[0]}' in fixed times, and so keep in step"
            yield from _against_stacks(bounds, {name for name, _ in onward})


def why_sensitive(bounds: Bounds) -> str | None:
    """Why the long run may depend on more than the means of the service times; None if it cannot."""
    if why := next(against_stations(bounds), None):
        return why
    moves = Moves(bounds)
    reasons = (test(bounds, moves) for test in (_against_moves, against_sources, _against_forgetting))
    return next((why for own in reasons for why in own), None)
