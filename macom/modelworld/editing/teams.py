"""Edits that keep all waiting in the lines.

A team is a station that only lines feed, and in which nobody waits. Its capacity equals its servers. Where
those vary, which a capacity cannot, each link into it has a gate such as `team < staff`.
"""

import re
from collections.abc import Collection

from macom.modelworld.base import Value
from macom.modelworld.editing.edits import changed, new_element, with_element
from macom.modelworld.elements import Line, Station
from macom.modelworld.expressions.syntax import quoted
from macom.modelworld.expressions.wording import number_in
from macom.modelworld.model import Model
from macom.modelworld.network.resolving import parameter_values


def _gate(name: str, servers: Value) -> str:
    limit = str(servers).strip()
    return f"{quoted(name)} < " + (limit if re.fullmatch(r"[^ <>=!]+", limit) else f"({limit})")


def _has_gate(when: Value | None, gate: str) -> bool:
    return when == gate or str(when).endswith(f") and {gate}")


def _is_behind_lines(model: Model, name: str) -> bool:
    station = model.elements.get(name)
    origins = [model.elements.get(link.from_) for link in model.links if link.to == name]
    fed = bool(origins) and all(isinstance(own, Line) for own in origins)
    return fed and isinstance(station, Station) and not station.bulk and station.discipline != "ps"


def _is_gated(model: Model, name: str) -> bool:
    station = model.elements[name]
    assert isinstance(station, Station)
    gate = _gate(name, station.servers)
    return all(_has_gate(link.when, gate) for link in model.links if link.to == name)


def is_team(model: Model, name: str) -> bool:
    station = model.elements.get(name)
    if not isinstance(station, Station) or not _is_behind_lines(model, name):
        return False
    return station.capacity == station.servers != "inf" or _is_gated(model, name)


def with_gates(model: Model, name: str, old: Value, new: Value | None) -> Model:
    """The links into a station lose the gate for its `old` servers, and get one for the `new`, if any."""
    was, links = _gate(name, old), list(model.links)
    for at, link in enumerate(links):
        if link.to == name:
            when = link.when
            if _has_gate(when, was):
                when = None if when == was else str(when)[1 : -len(f") and {was}")]
            if new is not None:
                when = _gate(name, new) if when is None else f"({when}) and {_gate(name, new)}"
            links[at] = changed(link, when=when)
    return changed(model, links=links)


def joining_teams(before: Model, after: Model, new: Collection[str]) -> tuple[Model, list[str]]:
    """Take the usual waiting places from those `new` stations that an edit has put behind a line.

    Also gives their names. A further line into a team gets its gate.
    """
    usual, joined = new_element("station"), []
    assert isinstance(usual, Station)
    for name, own in after.elements.items():
        if not isinstance(own, Station) or not _is_behind_lines(after, name):
            continue
        if _is_behind_lines(before, name):
            if _is_gated(before, name):
                after = with_gates(after, name, own.servers, own.servers)
        elif name in new and own.capacity == usual.capacity and not own.initial:
            servers = number_in(own.servers, parameter_values(after))
            if servers is not None and servers >= float(usual.capacity):
                continue  # nobody waits there as it is
            varies = servers is None
            after = with_element(after, name, changed(own, capacity="inf" if varies else own.servers))
            after = with_gates(after, name, own.servers, own.servers if varies else None)
            joined.append(name)
    return after, joined
