"""Smaller networks that give the same answer to some question."""

from dataclasses import replace
from typing import Any

import numpy as np

from macom.compiler.intervals import Group
from macom.modelworld.network import Network, Queue, Route, Stream
from macom.modelworld.processes import ArrivalProcess
from macom.modelworld.syntax import Number

_ONE = Number(1.0)


def side_by_side(network: Network, stations: dict[str, Queue], rates: dict[Group, float]) -> Network:
    """These stations side by side, each fed by Poisson streams and left for good."""
    taken = max(map(len, network.kinds))
    feeds = {f"{at:0{taken + 1}}": group for at, group in enumerate(rates)}
    sources = {
        name: Stream(ArrivalProcess(np.zeros((1, 1)), np.array([[rates[group]]])), group[1], _ONE, {1: 1.0})
        for name, group in feeds.items()
    }
    ends = [(name, group[0]) for name, group in feeds.items()] + [
        (name, "x" * (taken + 1)) for name in stations
    ]
    routes = tuple(Route(at, *pair, None, _ONE, _ONE, None) for at, pair in enumerate(ends))
    kinds = dict.fromkeys(sources, "source") | dict.fromkeys(stations, "station") | {ends[-1][1]: "sink"}
    empty = {name: replace(queue, initial=(0,) * len(queue.initial)) for name, queue in stations.items()}
    parts: dict[str, Any] = {
        "sources": sources,
        "stations": empty,
        "conexes": {},
        "pools": {},
        "measures": {},
    }
    return replace(network, kinds=kinds, routes=routes, **parts)


def cut_down(network: Network, kept: frozenset[str]) -> Network:
    """The network with every other station made a sink."""
    gone = network.stations.keys() - kept
    routes = [route for route in network.routes if route.origin not in gone]
    return replace(
        network,
        kinds=network.kinds | dict.fromkeys(gone, "sink"),
        stations={name: station for name, station in network.stations.items() if name not in gone},
        routes=tuple(replace(route, index=at) for at, route in enumerate(routes)),
        measures={},
    )
