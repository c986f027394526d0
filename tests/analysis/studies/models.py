"""Small models, and the closed forms that they must agree with."""

import macom
from macom.bundled import bundled


def example(name):
    return macom.load(bundled("examples") / f"{name}.macom")


def group(capacity="lines", measures=None, **parameters):
    """Poisson calls of `load` erlangs on `lines` servers."""
    service = macom.Exponential(mean="holding")
    return macom.Model(
        parameters={"load": 8, "lines": 10, "holding": 1} | parameters,
        elements={
            "calls": macom.Source(arrivals=macom.Poisson(rate="load / holding")),
            "trunks": macom.Station(service=service, servers="lines", capacity=capacity),
            "done": macom.Sink(),
        },
        links=[macom.Link(from_="calls", to="trunks"), macom.Link(from_="trunks", to="done")],
        measures={"blocking": "calls.call_congestion"} if measures is None else measures,
    )


def queue(**parameters):
    return group("inf", {"waits": "trunks.p_wait"}, **parameters)


def erlang_b(lines, load):
    blocking = 1.0
    for line in range(1, int(lines) + 1):
        blocking = load * blocking / (line + load * blocking)
    return blocking


def erlang_c(lines, load):
    blocking = erlang_b(lines, load)
    return lines * blocking / (lines - load * (1 - blocking))
