"""The chain that follows one customer from its admission to a station until it starts service, or leaves.

Krieger and Wagner (5.3) give its form for a plain FCFS station: only the servers and those ahead matter.
Here that falls out of a general rule, by which a state keeps just what can still affect the customer.
"""

from dataclasses import dataclass

import numpy as np

from macom.compiler.bounds.intervals import classes_read
from macom.compiler.bounds.populations import Bounds, state_expressions
from macom.compiler.bounds.queues import keeps_order, newest_first, queues_of
from macom.compiler.bounds.refusals import fan, rule_of
from macom.compiler.bounds.relevance import SUPPORT, Surroundings
from macom.compiler.bounds.size import Room
from macom.compiler.generation.chain import StateSpace
from macom.compiler.generation.exploring import TaggedExploration
from macom.compiler.generation.long_queues import follow_long_queue, is_long
from macom.compiler.machine import rows
from macom.compiler.machine.program import Program
from macom.modelworld.expressions.syntax import Number
from macom.runtime.errors import TooLarge
from macom.runtime.progress import Progress, silent
from macom.solver.chains.rates import Rates


@dataclass(frozen=True, eq=False)
class TaggedChain:
    """`start` and `at_once` are rates of admission: into each state, and straight to success.

    `exits` has each state's rate of succeeding and of giving up.
    """

    rates: Rates
    exits: np.ndarray
    start: np.ndarray
    at_once: float


def _alone(bounds: Bounds, station: str, c: int) -> tuple[bool, bool]:
    """Whether a customer depends only on those ahead of it while it waits, and on nobody once served."""
    network, resolved = bounds.network, bounds.network.stations[station]
    self_contained = (
        SUPPORT.covers(network.features)
        and isinstance(resolved.speed, Number)
        and bounds.refusals.blocking(station) == "lose"
        and not (resolved.line or resolved.is_irregular or resolved.staff)
    )
    first_in_line = (
        keeps_order(network, station)
        and not newest_first(network, station)
        and c in queues_of(network, station)[0]
    )
    return self_contained and first_in_line, self_contained and resolved.discipline != "ps"


def stands_alone(bounds: Bounds, station: str) -> bool:
    """Whether nothing that happens after a customer's admission, but to those ahead of it, affects it."""
    return all(all(_alone(bounds, station, c)) for c in bounds.network.visitors[station])


def _behind_is_unseen(bounds: Bounds, station: str) -> bool:
    """Whether those who queue behind a customer affect nothing until it is served, as nothing counts them."""
    network = bounds.network
    read = any(
        classes_read(network, tree) & bounds.classes_at(station) for tree in state_expressions(network)
    )
    compared = any(r.target == station and rule_of(network, r.origin) == "shortest" for r in network.links)
    unlimited = SUPPORT.covers(network.features) and bounds.refusals.always_takes(station)
    own = network.stations[station]
    in_turn = keeps_order(network, station) and not (
        own.bulk or own.interrupts or (own.line and own.line.overtaking)
    )
    return in_turn and unlimited and not (read or compared)


def tagging_machine(program: Program, tagged_class: int) -> np.ndarray:
    """One whose keys have a tag, and in which all else is relevant."""
    layout, machine = program.layout, program.machine()
    machine["words"], machine["slot_count"] = layout.tagged_words, len(layout.slots)
    machine["tagged_class"], slots = tagged_class, machine["slots"][0, : len(layout.slots)]
    for name in ("tag_stage", "tag_place", "tag_class"):
        machine[name] = getattr(layout, name)
    slots["branch"] = rows.NONE
    slots["relevance"] = [rows.OWN if slot.role == "tag" else rows.SURROUNDING for slot in layout.slots]
    return machine


def _staying(program: Program, station: str, c: int, until_service: bool) -> tuple[np.ndarray, Surroundings]:
    layout, machine = program.layout, tagging_machine(program, program.station_class[station, c])
    around, slots = Surroundings(layout.bounds, station), machine["slots"][0]
    machine["until_service"] = until_service
    alone_waiting, alone_serving = _alone(layout.bounds, station, c)
    machine["alone_waiting"], machine["alone_serving"] = alone_waiting, alone_serving
    ends_in_turn = until_service or alone_serving or station in program.network.lines
    machine["forgets_behind"] = ends_in_turn and _behind_is_unseen(layout.bounds, station)
    held = any(name in around.elements for name in layout.holders)
    for at, slot in enumerate(layout.slots[: layout.plain_slots]):
        if slot.element == station and slot.role != "step":
            slots["relevance"][at], slots["branch"][at] = rows.OWN, 0
        elif not (held if slot.role.startswith("held") else slot.element in around.elements):
            slots["relevance"][at] = rows.IRRELEVANT
    return machine, around


def _keep_active(machine: np.ndarray, program: Program, active: set[str]) -> None:
    for table in ("sources", "stations", "modes"):
        names = getattr(program.network, table)
        machine[table]["frozen"][0, : len(names)] = [name not in active for name in names]


def _entering(program: Program, station: str, c: int, until_service: bool) -> np.ndarray:
    """A machine whose outcomes are the admissions to the station, each with its customer tagged."""
    network = program.network
    machine, _ = _staying(program, station, c, until_service)
    machine["entering"] = 1
    if SUPPORT.covers(network.features) and not (program.layout.holders or program.layout.extended):
        senders = (*network.sources, *network.stations)
        feeders = {name for name in senders if any(link.target == station for link in fan(network, name))}
        _keep_active(machine, program, feeders)
    return machine


def _following(program: Program, station: str, c: int, until_service: bool) -> np.ndarray:
    """A machine in which whatever cannot affect the station stands still and swallows its customers."""
    network = program.network
    machine, around = _staying(program, station, c, until_service)
    _keep_active(machine, program, around.elements)
    for name in (*network.stations, *network.timeless):
        if name not in (around.senders if name in network.timeless else around.elements):
            machine["nodes"]["kind"][0, program.node[name]] = rows.EXIT
    for at, name in enumerate(network.stations):
        if name not in around.senders:
            machine["stations"]["node"][0, at] = rows.NONE
    return machine


def stay_machines(
    program: Program, station: str, c: int, until_service: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The one that tags those who are admitted to the station, and the one that follows them."""
    return _entering(program, station, c, until_service), _following(program, station, c, until_service)


def waiting_admissions(space: StateSpace, weights: np.ndarray, station: str, customer_class: int) -> float:
    """The rate of admitted customers who are still waiting when the step that brought them has ended."""
    machine = _entering(space.program, station, customer_class, True)
    exploration = TaggedExploration(space.program, machine, space.states / 2, space.states)
    exploration.admit(machine, space.keys, weights, lambda *_: None)
    return float(exploration.seeds.sum())


def tagged_chain(
    space: StateSpace,
    weights: np.ndarray,
    station: str,
    customer_class: int,
    *,
    until_service: bool,
    progress: Progress = silent,
) -> TaggedChain:
    """The chain of a customer of this class who is admitted while the states have these probabilities."""
    program, job = space.program, (station, customer_class, until_service)
    machines = stay_machines(program, *job)
    long = _alone(space.layout.bounds, station, customer_class)[0] and is_long(space, station)
    through = f"{program.network.kinds[station]} '{station}'"
    return followed(space, weights, *machines, through, until_service, progress, station if long else None)


def followed(
    space: StateSpace,
    weights: np.ndarray,
    entering: np.ndarray,
    following: np.ndarray,
    through: str,
    to_success: bool,
    progress: Progress,
    long_queue: str | None = None,
) -> TaggedChain:
    """The chain of those whom one machine tags and the other runs. Unless `to_success`, its exits are one."""
    room = Room(space.layout.tagged_words)

    def watch(states: int, transitions: int, expanded: int) -> None:
        if states > room.states(states, transitions, expanded):
            raise TooLarge(
                f"Following a customer through {through} takes over {states:,} states, too many "
                "for the memory. Lower the capacities or the phases, or use the mean time."
            )
        progress(f"Following a customer through {through}: {states:,} states", None)

    if long_queue is None:
        exploration = TaggedExploration(space.program, following, space.states / 2, 3 * space.states)
        at_once = exploration.admit(entering, space.keys, weights, watch)
        exploration.run(watch)
        order, rates, start = exploration.sorted()
        exits = exploration.exits[order]
    else:
        rates, exits, start, at_once = follow_long_queue(
            space, weights, long_queue, entering, following, watch
        )
    done, failed = at_once.tolist()
    if not to_success:
        return TaggedChain(rates, exits @ np.array([[1.0, 0.0], [1.0, 0.0]]), start, done + failed)
    if failed:
        # They get a state of their own. How soon they leave it does not show, as they are never done.
        rates = Rates(np.append(rates.indptr, rates.indptr[-1]), rates.indices, rates.data)
        exits, start = np.vstack([exits, [0.0, exits.max(initial=0) or 1.0]]), np.append(start, failed)
    return TaggedChain(rates, exits, start, done)
