"""The figures of the elements, from rates and time averages, however those were found."""

from dataclasses import dataclass, field, fields, replace

import numpy as np

from macom.measures.results import Array, ElementResult, Figures, Performance
from macom.modelworld.network.resolved import DEFAULT_CLASS, Network
from macom.modelworld.network.vocabulary import FIGURES


@dataclass(frozen=True)
class Traffic:
    """Of one class at one station, or of all: customers per time unit, then time averages."""

    offers: float = 0.0
    refusals: float = 0.0
    admissions: float = 0.0
    waits: float = 0.0
    completions: float = 0.0
    abandonments: float = 0.0
    losses: float = 0.0
    queue_length: float = 0.0
    busy: float = 0.0
    present: float = 0.0
    # The parts of those two means that are due to customers who come and go, as Little's law needs.
    passing_queue_length: float = 0.0
    passing_present: float = 0.0

    def __add__(self, other: "Traffic") -> "Traffic":
        return Traffic(*(getattr(self, own.name) + getattr(other, own.name) for own in fields(self)))


def steady_traffic(*numbers: float, **named: float) -> Traffic:
    """The traffic of a station class whose customers all pass, or else all stay."""
    own = Traffic(*numbers, **named)
    return (
        replace(own, passing_queue_length=own.queue_length, passing_present=own.present)
        if own.admissions
        else own
    )


@dataclass(frozen=True)
class Occupancy:
    """The share of time with no room, and the weights of each population in time and for offers."""

    closed: float
    in_time: Array | None
    as_seen: Array | None


@dataclass(frozen=True)
class Passing:
    """Of a fork or a join: customers per time unit who go on and who are refused, and the mean of its gauge.

    `spans` is the part of a join's fork's gauge that is due to those who go on.
    """

    passed: float
    refused: float
    gauge: float
    spans: float


@dataclass
class Counts:
    """What a solution knows of a network. A source has its arrivals, failures and time congestion."""

    sources: dict[str, tuple[float, float, float]] = field(default_factory=dict)
    traffic: dict[tuple[str, int], Traffic] = field(default_factory=dict)
    class_occupancy: dict[tuple[str, int], Occupancy] = field(default_factory=dict)
    occupancy: dict[str, Occupancy] = field(default_factory=dict)
    link_flows: list[float] = field(default_factory=list)
    refused_at_sources: float = 0.0
    staffed: dict[str, float] = field(default_factory=dict)  # the mean servers, where they read the state
    modes: dict[str, tuple[list[float], list[float]]] = field(
        default_factory=dict
    )  # shares and entries by state
    passing: dict[str, Passing] = field(default_factory=dict)
    # With forks: the customers lost once admitted, and by how many those at stations exceed the customers.
    lost: float | None = None
    surplus: float = 0.0


def _ratio(over: float, under: float) -> float | None:
    return float(over / under) if 0 < under < np.inf and over == over else None


def _share(part: float, whole: float = 1.0) -> float | None:
    """A ratio that only rounding could take past 1."""
    return min(float(part / whole), 1.0) if 0 < whole < np.inf and part == part else None


def _distributions(occupancy: Occupancy) -> tuple[Array | None, Array | None]:
    in_time, as_seen = occupancy.in_time, occupancy.as_seen
    if in_time is None or as_seen is None:
        return None, None
    length = 1 + int(np.flatnonzero(in_time + as_seen).max(initial=0))
    offers = as_seen.sum()
    return in_time[:length].copy(), as_seen[:length] / offers if offers > 0 else None


def _station(kind: str, servers: float, traffic: Traffic, occupancy: Occupancy) -> ElementResult:
    figures: Figures = {
        "mean_number": traffic.present,
        "mean_waiting": traffic.queue_length,
        "busy_servers": traffic.busy,
        "utilisation": _share(traffic.busy, servers),
        "throughput": traffic.completions,
        "time_congestion": _share(occupancy.closed),
        "call_congestion": _share(traffic.refusals, traffic.offers),
        "p_wait": _share(traffic.waits, traffic.admissions),
        "p_abandon": _share(traffic.abandonments, traffic.admissions),
        "mean_wait": _ratio(traffic.passing_queue_length, traffic.admissions),
        "mean_sojourn": _ratio(traffic.passing_present, traffic.admissions),
        "mean_return": None,  # `journey_means` has it
    }
    return ElementResult(kind, {name: figures[name] for name in FIGURES[kind]}, *_distributions(occupancy))


def _station_with_classes(network: Network, counts: Counts, name: str) -> ElementResult:
    station = network.kinds[name], counts.staffed.get(name, network.stations[name].servers)
    traffic = [counts.traffic.get((name, c), Traffic()) for c in range(len(network.classes))]
    result = _station(*station, sum(traffic, Traffic()), counts.occupancy[name])
    absent = Occupancy(counts.occupancy[name].closed, np.ones(1), np.zeros(1))
    for c, label in enumerate(network.classes if network.classes != (DEFAULT_CLASS,) else ()):
        result.classes[label] = _station(*station, traffic[c], counts.class_occupancy.get((name, c), absent))
    return result


def _mode(states: tuple[str, ...], shares: list[float], entries: list[float]) -> ElementResult:
    def own(share: float, rate: float) -> ElementResult:
        return ElementResult(
            "mode", {"share": _share(share), "entries": rate, "mean_stay": _ratio(share, rate)}
        )

    by_state = {state: own(*pair) for state, *pair in zip(states, shares, entries, strict=True)}
    return replace(own(1.0, sum(entries)), classes=by_state)


def _fork_or_join(kind: str, own: Passing) -> ElementResult:
    figures: Figures = {
        "mean_number": own.gauge,
        "throughput": own.passed,
        "call_congestion": _share(own.refused, own.refused + own.passed),
        "mean_span": _ratio(own.spans, own.passed),
        "mean_waiting": own.gauge,
    }
    return ElementResult(kind, {name: figures[name] for name in FIGURES[kind]})


def performance(network: Network, counts: Counts) -> Performance:
    """Every figure of every element, and of the whole network."""
    inflow = dict.fromkeys(network.kinds, 0.0)
    for link in network.links:
        inflow[link.target] += counts.link_flows[link.index]
    elements: dict[str, ElementResult] = {}
    for name, kind in network.kinds.items():
        if kind == "source":
            arrivals, failures, congested = counts.sources[name]
            congestion = {"call_congestion": _share(failures, arrivals), "time_congestion": _share(congested)}
            elements[name] = ElementResult(kind, {"offered": arrivals, **congestion})
        elif name in network.stations:
            elements[name] = _station_with_classes(network, counts, name)
        elif kind == "mode":
            elements[name] = _mode(network.modes[name].states, *counts.modes[name])
        elif kind in ("fork", "join"):
            elements[name] = _fork_or_join(kind, counts.passing[name])
        elif kind == "pool":
            used = sum(
                traffic.present * network.stations[station].demands[c].holds.get(name, 0)
                for (station, c), traffic in counts.traffic.items()
            )
            figures = {"mean_used": float(used), "time_congestion": _share(counts.occupancy[name].closed)}
            elements[name] = ElementResult(kind, figures, *_distributions(counts.occupancy[name]))
        else:
            elements[name] = ElementResult(kind, {} if kind == "conex" else {"rate": inflow[name]})
    everywhere = sum(counts.traffic.values(), Traffic())
    offered = float(sum(arrivals for arrivals, _, _ in counts.sources.values()))
    lost = counts.refused_at_sources + everywhere.losses + everywhere.abandonments
    lost += sum(inflow[name] for name, kind in network.kinds.items() if kind == "loss")
    lost = lost if counts.lost is None else counts.refused_at_sources + counts.lost
    whole: Figures = {
        "offered": offered,
        "throughput": float(sum(inflow[name] for name, kind in network.kinds.items() if kind == "sink")),
        "mean_number": everywhere.present - counts.surplus,
        "loss": _share(lost, offered),
    }
    return Performance(elements, whole, counts.link_flows)


def undefined_performance(network: Network) -> Performance:
    """The figures of a network that has no steady state."""

    def blank(kind: str, labels: tuple[str, ...] = ()) -> ElementResult:
        return ElementResult(
            kind, dict.fromkeys(FIGURES[kind]), classes={label: blank(kind) for label in labels}
        )

    named = network.classes if network.classes != (DEFAULT_CLASS,) else ()
    elements = {
        name: blank(
            kind, network.modes[name].states if kind == "mode" else named if name in network.stations else ()
        )
        for name, kind in network.kinds.items()
    }
    return Performance(elements, dict.fromkeys(FIGURES["network"]), [])
