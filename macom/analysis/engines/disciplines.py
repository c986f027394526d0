"""What the formulas need to know of a discipline, at a station where nobody is ever blocked."""

from macom.compiler.bounds.populations import Bounds
from macom.modelworld.expressions.syntax import Number
from macom.modelworld.network.features import choices
from macom.modelworld.network.resolved import ResolvedStation

OVERTAKING = frozenset(choices("discipline", "lcfs", "lcfs_preemptive", "preemptive"))


def serves_all_at_once(bounds: Bounds, name: str) -> bool:
    station = bounds.network.stations[name]
    return not station.has_waiting or bounds.stations[name] <= station.servers


def is_delay(bounds: Bounds, name: str) -> bool:
    """Whether everybody has a server of constant speed, and so nobody affects anybody."""
    station = bounds.network.stations[name]
    return isinstance(station.speed, Number) and bounds.stations[name] <= station.servers


def is_symmetric(bounds: Bounds, name: str) -> bool:
    """In Kelly's sense, so that only the means of its service times matter.

    Several servers under `lcfs_preemptive` are not, as they do not choose by chance whom to interrupt.
    """
    station = bounds.network.stations[name]
    return serves_all_at_once(bounds, name) or (station.discipline, station.servers) == ("lcfs_preemptive", 1)


def keeps_waiting(station: ResolvedStation) -> bool:
    """Whether who finds all servers busy has to wait for the first start of service."""
    return station.has_waiting and station.discipline != "lcfs_preemptive"


def serves_in_order(station: ResolvedStation) -> bool:
    """Whether those of one priority queue up, and are served in their order of arrival."""
    return station.has_waiting and station.discipline in ("fcfs", "priority", "preemptive")
