"""Counting the times that have ended, and the stamps by which a customer knows when its journeys began."""

import numpy as np

from macom.compiler.machine import simulator as sim
from macom.compiler.machine.record import TOO_MANY_CUSTOMERS
from macom.compiler.machine.rows import NONE
from macom.compiler.machine.simulator import ExtendedSimulator, Simulator, TimeCounts
from macom.compiler.machine.timers import SAME_INSTANT
from macom.compiler.semantics.individuals.intervals import return_bank, take_bank
from macom.runtime.subroutines import inlined, subroutine


@inlined
def add_moments(m: Simulator, counts: TimeCounts, bank: int, time: float) -> None:
    m.counters[bank + counts.counters + sim.SUM] += time
    m.counters[bank + counts.counters + sim.SQUARES] += time * time


@subroutine
def count_time(m: Simulator, counts: TimeCounts, bank: int, time: float) -> None:
    add_moments(m, counts, bank, time)
    place = (int(np.float64(time).view(np.int64)) >> (52 - sim.BIN_BITS)) - counts.lowest_bin
    m.counters[
        bank + counts.counters + (sim.FIRST_BIN + min(max(place, 0), sim.BINS - 1) if time else sim.AT_ONCE)
    ] += 1
    for at in range(counts.first_threshold, counts.end_threshold):
        if time > m.values[at] + 2 * SAME_INSTANT * m.now:
            m.counters[bank + counts.counters + sim.FIRST_BIN + sim.BINS + at - counts.first_threshold] += 1


@subroutine
def enter_network(m: ExtendedSimulator, customer_class: int) -> None:
    """Give a ticket to the one who is on its way. One who is there from the start has the class NONE."""
    if m.journey_count == 0:
        return
    m.ticket = m.free_ticket
    if m.ticket != NONE:
        m.free_ticket = m.stamps[m.ticket].counts
    elif m.stamps_used + m.journey_count <= len(m.stamps):
        m.ticket, m.stamps_used = m.stamps_used, m.stamps_used + m.journey_count
    else:
        m.ticket, m.fault = 0, TOO_MANY_CUSTOMERS
    for at in range(m.journey_count):
        journey, stamp = m.journeys[at], m.stamps[m.ticket + at]
        begins = journey.origin == NONE and customer_class != NONE
        stamp.counts, stamp.began = journey.counts + customer_class if begins else NONE, m.now
        stamp.bank = take_bank(m) if begins else 0


@subroutine
def stamp_at(m: ExtendedSimulator, k: int, leaving: bool) -> None:
    """The one who is on its way leaves this station class, or comes to it."""
    station_class = m.station_classes[k]
    for at in range(m.journey_count):
        journey, stamp = m.journeys[at], m.stamps[m.ticket + at]
        if journey.origin == station_class.station:
            if stamp.counts != NONE:
                count_time(m, m.journey_counts[stamp.counts], stamp.bank, m.now - stamp.began)
                return_bank(m, stamp.bank)
            stamp.bank = take_bank(m) if leaving else 0
            stamp.counts, stamp.began = (
                journey.counts + station_class.customer_class if leaving else NONE,
                m.now,
            )


@subroutine
def hand_in_ticket(m: ExtendedSimulator, lost: bool) -> None:
    """Of the one who is on its way, and now leaves the network."""
    if m.ticket == NONE:
        return
    for at in range(m.journey_count):
        journey, stamp = m.journeys[at], m.stamps[m.ticket + at]
        if stamp.counts == NONE:
            continue
        return_bank(m, stamp.bank)
        if journey.origin != NONE or (lost and journey.to_success):
            m.counters[stamp.bank + m.journey_counts[stamp.counts].counters + sim.NEVER_SERVED] += 1
        else:
            count_time(m, m.journey_counts[stamp.counts], stamp.bank, m.now - stamp.began)
    m.stamps[m.ticket].counts, m.free_ticket, m.ticket = m.free_ticket, m.ticket, NONE
