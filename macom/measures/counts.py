"""Reading the compiler's counters."""

import numpy as np

from macom.compiler import machine as mc
from macom.compiler.tallying import Tally
from macom.measures.figures import Counts, Occupancy, steady_traffic

_TRAFFIC = [mc.OFFERS, mc.REFUSALS, mc.ADMISSIONS, mc.WAITS, mc.COMPLETIONS, mc.ABANDONMENTS, mc.LOSSES]
_TRAFFIC += [mc.QUEUE_LENGTH, mc.BUSY, mc.PRESENT]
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
        own = counters[program.element_counter[name] :][: mc.SOURCE_COUNTERS]
        failures = own[mc.TURNED_AWAY] + own[mc.SENT_TO_LOSS]
        congested = failures / own[mc.ARRIVALS] if name in program.steady else own[mc.CONGESTED]
        counts.sources[name] = own[mc.ARRIVALS], failures, congested
        counts.refused_at_sources += own[mc.TURNED_AWAY]
    for group, first in program.group_counters.items():
        counts.traffic[group] = steady_traffic(*(counters[first + counter] for counter in _TRAFFIC))
        counts.class_occupancy[group] = occupancy(first + mc.CLOSED, layout.groups[group].number)
    for name, slot in (*layout.population.items(), *layout.pool.items()):
        counts.occupancy[name] = occupancy(program.element_counter[name], slot)
    counts.link_flows = [counters[program.link_counter[route.index]] for route in network.routes]
    return counts


def drops(tally: Tally, station: str) -> float:
    """Customers per time unit who vanish at the edge of a truncated station."""
    own = (first for (name, _), first in tally.program.group_counters.items() if name == station)
    return float(sum(tally.counters[first + mc.DROPS] for first in own))


def watched(tally: Tally) -> np.ndarray:
    """The counters whose relative error the solver must keep within the tolerance."""
    parts = [tally.counters[: tally.program.counter_count]]
    for slot in tally.spans:
        parts += [own + _NEGLIGIBLE * own.sum() for own in (tally.in_time(slot), tally.as_seen(slot))]
    return np.concatenate(parts)
