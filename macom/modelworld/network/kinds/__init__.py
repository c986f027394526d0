"""The table of element kinds. Each has a module here, and its fields in `modelworld/elements.py`."""

from typing import Any

from macom.modelworld.network.kinds.conex import ConexKind
from macom.modelworld.network.kinds.exits import LossKind, SinkKind
from macom.modelworld.network.kinds.fork import ForkKind, JoinKind
from macom.modelworld.network.kinds.kind import Kind
from macom.modelworld.network.kinds.line import LineKind
from macom.modelworld.network.kinds.mode import ModeKind
from macom.modelworld.network.kinds.pool import PoolKind
from macom.modelworld.network.kinds.source import SourceKind
from macom.modelworld.network.kinds.station import StationKind

KINDS: dict[str, Kind[Any]] = {
    "source": SourceKind(),
    "station": StationKind(),
    "line": LineKind(),
    "conex": ConexKind(),
    "fork": ForkKind(),
    "join": JoinKind(),
    "pool": PoolKind(),
    "mode": ModeKind(),
    "sink": SinkKind(),
    "loss": LossKind(),
}
SENDERS = tuple(word for word, kind in KINDS.items() if kind.sends)
RECEIVERS = tuple(word for word, kind in KINDS.items() if kind.receives)
READABLE = tuple(word for word, kind in KINDS.items() if kind.readable)
TIMELESS = tuple(word for word, kind in KINDS.items() if kind.timeless)
