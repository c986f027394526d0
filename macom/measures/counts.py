"""Reading the compiler's counters."""

import numpy as np

from macom.compiler.generation.tallying import Tally
from macom.compiler.machine import rows
from macom.measures.figures import Counts, Occupancy, Passing, steady_traffic

_TRAFFIC = [
    rows.OFFERS,
    rows.REFUSALS,
    rows.ADMISSIONS,
    rows.WAITS,
    rows.COMPLETIONS,
    rows.ABANDONMENTS,
    rows.LOSSES,
]
_TRAFFIC += [rows.QUEUE_LENGTH, rows.BUSY, rows.PRESENT]
# Entries of a distribution below this are not held to the relative tolerance.
_NEGLIGIBLE = 1e-13


def counts_of(tally: Tally) -> Counts:
    program, counters = tally.program, tally.counters[: tally.program.counter_count].tolist()
    network, layout, counts = program.network, program.layout, Counts()

    def occupancy(closed: int, slot: int) -> Occupancy:
        if tally.spans[slot][1] == 1 < layout.slots[slot].most:
            return Occupancy(counters[closed], None, None)
        return Occupancy(counters[closed], tally.in_time(slot), tally.as_seen(slot))

    for name in network.sources:
        own = counters[program.element_counter[name] :][: rows.SOURCE_COUNTERS]
        failures = own[rows.TURNED_AWAY] + own[rows.SENT_TO_LOSS]
        congested = (
            failures / (own[rows.ARRIVALS] or 1)
            if name in program.seeing_time_averages
            else own[rows.CONGESTED]
        )
        counts.sources[name] = own[rows.ARRIVALS], failures, congested
        counts.refused_at_sources += own[rows.TURNED_AWAY]
    for station_class, first in program.class_counters.items():
        counts.traffic[station_class] = steady_traffic(*(counters[first + counter] for counter in _TRAFFIC))
        counts.class_occupancy[station_class] = occupancy(
            first + rows.CLOSED, layout.station_classes[station_class].number
        )
    for name, slot in (*layout.population.items(), *layout.pool.items()):
        counts.occupancy[name] = occupancy(program.element_counter[name], slot)
    counts.link_flows = [counters[program.link_counter[link.index]] for link in network.links]
    varying = (name for name in layout.staff if not network.stations[name].blockable)
    counts.staffed = {name: counters[program.element_counter[name] + rows.STAFFED] for name in varying}
    gauge = program.gauge_counter
    for name, mode in network.modes.items():
        shares, entries = (
            counters[first[name] :][: len(mode.states)] for first in (gauge, program.element_counter)
        )
        counts.modes[name] = shares, entries
    for name in (*network.forks, *network.joins):
        own = counters[program.element_counter[name] :][: rows.PASSAGE_COUNTERS]
        spans = counters[gauge[network.joins[name].fork]] if name in network.joins else 0.0
        spans = spans if layout.by_phase_and_place else own[rows.SPANS]
        counts.passing[name] = Passing(own[rows.PASSED], own[rows.NOT_FORKED], counters[gauge[name]], spans)
    if network.forks:
        counts.lost, counts.surplus = counters[program.lost_counter], counters[gauge[""]]
    return counts


def drops(tally: Tally, station: str) -> float:
    """Customers per time unit who vanish at the edge of a truncated station."""
    own = (first for (name, _), first in tally.program.class_counters.items() if name == station)
    return float(sum(tally.counters[first + rows.DROPS] for first in own))


def watched(tally: Tally) -> np.ndarray:
    """The counters whose relative error the solver must keep within the tolerance."""
    parts = [tally.counters[: tally.program.counter_count]]
    for slot in tally.spans:
        parts += [own + _NEGLIGIBLE * own.sum() for own in (tally.in_time(slot), tally.as_seen(slot))]
    return np.concatenate(parts)
