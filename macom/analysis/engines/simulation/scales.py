"""What the model itself says that a run must meet. A run cannot tell that it has missed something."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from macom.analysis.engines.service_times.properties import atoms_of, relative_moment, service_time
from macom.analysis.engines.tails import box_of
from macom.analysis.engines.traffic import flows_of
from macom.compiler.bounds.populations import Bounds
from macom.modelworld.expressions.syntax import Expression, Number
from macom.modelworld.network.times import Time

_PHASE_VISITS, _OUTLIERS = 100, 20
# If one draw in so many carries the moment, a short run may have none of them.
_RARE = 100


def size_of(bounds: Bounds, tree: Expression) -> float:
    """About how large an expression is in the smallest states in which it is not 0."""
    boxes = (box_of(bounds, dict.fromkeys(bounds.network.stations, 2.0**n)) for n in range(31))
    return next(filter(None, (box.largest(tree) for box in boxes)), 0.0)


def _moment(time: Time, k: int) -> float:
    try:
        return relative_moment(time, k) * time.mean**k
    except OverflowError:
        return math.inf


def _time_to_meet(parts: list[tuple[float, float, float]]) -> float:
    """To meet the rare draws that make up a mean. Each part has a rate, a mean, and a mean square."""
    rate, first, second = (sum(part[0] * (part[k] if k else 1) for part in parts) for k in range(3))
    if not (0 < first < math.inf and second < math.inf):
        return 0.0  # a tail as heavy as that has a warning of its own
    gap = second / first / first
    return _OUTLIERS * gap if gap * rate > _RARE else 0.0


class Scales:
    def __init__(self, bounds: Bounds) -> None:
        self._bounds, self._network = bounds, bounds.network

    def _fastest(self, speed: Expression) -> float:
        return box_of(self._bounds, {}).interval(speed)[1]

    def services(self) -> Iterator[tuple[str, Time, float]]:
        """Every service time that can end, with its station and the highest speed there."""
        for name, station in self._network.stations.items():
            if 0 < (speed := self._fastest(station.speed)) < math.inf:
                yield from ((name, service_time(station, c), speed) for c in self._network.visitors[name])

    @cached_property
    def memory(self) -> float:
        """The least time between independent looks: the longest mean of a service that is found under way."""
        return max(
            (
                time.mean / speed * (own if (own := relative_moment(time, 2)) < math.inf else 1)
                for _, time, speed in self.services()
            ),
            default=0.0,
        )

    @cached_property
    def least_time(self) -> float:
        """Of all replications together, to meet every phase, the longest services and the largest batches."""
        return max(*self._for_phases(), *self._for_modes(), *self._for_services(), self._for_batches(), 0.0)

    @cached_property
    def keeps_step(self) -> bool:
        """Whether sources of fixed gaps keep their offset, so that a replication is only one look at it."""
        gaps = (
            atoms_of(own.gaps)
            for own in self._network.sources.values()
            if own.gaps and isinstance(own.speed, Number)
        )
        return sum(atoms is not None and not np.ptp(atoms) for atoms in gaps) > 1

    def _for_phases(self) -> Iterator[float]:
        for source in self._network.sources.values():
            process, speed = source.process, getattr(source.speed, "value", 1.0)
            if process.order > 1 and process.rate and speed:
                leaving = process.stationary * (process.moves + process.arrivals).sum(axis=1)
                yield _PHASE_VISITS / (float(leaving[leaving > 0].min()) * speed)

    def _for_modes(self) -> Iterator[float]:
        """Even the slowest change must have had its chance."""
        changes = (own for mode in self._network.modes.values() for own in mode.changes)
        yield from (_PHASE_VISITS * own.after.mean for own in changes if own.after and own.when != Number(0))

    def _for_services(self) -> Iterator[float]:
        """A queue with no limit depends on the second moment of the services, all else on the first."""
        flows = flows_of(self._bounds).through
        for name, station in self._network.stations.items():
            k = 1 + (station.has_waiting and station.servers < self._bounds.stations[name] == math.inf)
            times = [(flows[name, c], service_time(station, c)) for c in self._network.visitors[name]]
            yield _time_to_meet([(rate, _moment(own, k), _moment(own, 2 * k)) for rate, own in times if rate])

    def _for_batches(self) -> float:
        return _time_to_meet(
            [
                (own.process.rate * getattr(own.speed, "value", 1.0) * share, size**2.0, size**4.0)
                for own in self._network.sources.values()
                for size, share in own.batch.items()
            ]
        )
