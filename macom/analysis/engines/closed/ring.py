"""The time round a ring of single servers, on which nobody overtakes.

It is distributed as if each server had to serve those whom the customer finds there on setting out, and then
the customer, one server after the other (Schassberger and Daduna). Given their total, those numbers can be
drawn one customer at a time, which makes a chain of the station and the number still ahead.
"""

import math

import numpy as np

from macom.analysis.engines.closed.engine import ClosedPlan
from macom.analysis.engines.disciplines import serves_in_order
from macom.compiler.bounds.intervals import StationClass
from macom.compiler.generation.tagging import TaggedChain
from macom.measures.results import Array
from macom.modelworld.expressions.syntax import Number
from macom.solver.chains.rates import rates_from_moves


def rates_round(plan: ClosedPlan, start: StationClass) -> list[float]:
    """Of the other servers, in order; none unless all customers go round such a ring and nowhere else."""
    chains, rates, place = plan.chains, list[float](), start
    if chains.open or len(chains.closed) != 1 or start not in (chain := chains.closed[0]).places:
        return []
    if len(chain.places) != len(chain.stations) or any(len(chains.onward[own]) > 1 for own in chain.places):
        return []
    while (place := next(iter(chains.onward[place]))) != start:
        station = plan.bounds.network.stations[place[0]]
        service, speed = station.service(place[1]), station.speed
        if not (
            station.servers == service.order == 1 and serves_in_order(station) and isinstance(speed, Number)
        ):
            return []
        rates.append(speed.value / service.mean)
    return rates


def chain_round(rates: list[float], ahead: Array) -> TaggedChain:
    """Those who have n others ahead of them on the way set out at the rate `ahead[n]`."""
    ahead = np.trim_zeros(ahead, "b")
    n, length = np.arange(len(ahead)), len(ahead)
    later = np.where(n, -math.inf, 0.0)  # the logarithms of the later stations' normalising constants
    origins, targets, moves = [], [], []
    for at, rate in reversed(list(enumerate(rates))):
        load, states = math.log(min(rates) / rate), at * length + n
        constants = np.logaddexp.accumulate(later - n * load) + n * load
        origins.append(states[1:])
        targets.append(states[:-1])
        moves.append(rate * np.exp(load - np.diff(constants)))
        if at < len(rates) - 1:
            origins.append(states)
            targets.append(states + length)
            moves.append(rate * np.exp(later - constants))
        later = constants
    count = len(rates) * length
    exits, start = np.zeros((count, 2)), np.zeros(count)
    exits[count - length, 0], start[:length] = rates[-1], ahead
    return TaggedChain(
        rates_from_moves(count, *map(np.concatenate, (origins, targets, moves))), exits, start, 0.0
    )
