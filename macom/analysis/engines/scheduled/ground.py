"""What all chains of a scheduled network share: their tables, their accuracy, and the limits on the work."""

import math

from macom.analysis.engines.truncation.limits import edges_of, first_limits
from macom.analysis.settings import Settings
from macom.compiler.bounds.populations import Bounds
from macom.compiler.bounds.size import estimate_size
from macom.compiler.machine.layout import Layout
from macom.compiler.machine.program import Program
from macom.modelworld.network.resolved import Network
from macom.modelworld.network.schedule import ResolvedSchedule
from macom.runtime.errors import TooLarge
from macom.runtime.memory import available_memory
from macom.runtime.progress import Progress
from macom.solver.transient.carrying import Flow

Values = tuple[float, ...]

# Work is counted in steps along a transition, of a few nanoseconds each. With max_states, only that counts.
_MOST_WORK, _HOPELESS_WORK = 3e10, 2e12
_TICKS_TO_REST = 30_000  # a longer interval is expected to come to rest
_MOST_STATES, _BYTES_PER_STATE = 4_000_000, 400
# The less the work, the less likely the states that are kept.
_FLOORS = {3e8: 1e-280, 2e10: 1e-30, math.inf: 1e-20}
_LONGEST_QUEUE, _LONGEST_LISTED_QUEUE = 2**20 - 1, 60


def schedule_of(network: Network) -> ResolvedSchedule:
    assert network.schedule is not None
    return network.schedule


def _layout(bounds: Bounds, first: dict[str, int]) -> Layout:
    """Only states with weight are explored, so a far limit costs nothing unless each place takes a slot."""
    limits, slots = {}, len(Layout(bounds, first).slots)
    for name, limit in first.items():
        listed = len(Layout(bounds, first | {name: 2 * limit + 1}).slots) > slots
        limits[name] = limit + _LONGEST_LISTED_QUEUE if listed else max(_LONGEST_QUEUE, 2 * limit)
    return Layout(bounds, limits)


def _events_in_a_period(network: Network) -> float:
    rate = sum(own.process.rate * own.mean_batch for own in network.sources.values())
    for own in network.stations.values():
        rate += sum(min(n, own.servers) / own.service(c).mean for c, n in enumerate(own.initial) if n)
    schedule = schedule_of(network)
    return min(3 * rate * schedule.period + 50 * schedule.count, _TICKS_TO_REST * schedule.count)


class Ground:
    """`lost` is the weight that has been left out since it was last set, and `error` the most rounding."""

    def __init__(self, bounds: Bounds, settings: Settings, progress: Progress) -> None:
        first = first_limits(bounds)
        size = estimate_size(bounds, first)
        work = size.transitions * _events_in_a_period(bounds.network)
        self.bounds, self.schedule, self._size = bounds, schedule_of(bounds.network), size
        self._max_states, self._progress, self.doing = settings.max_states, progress, "Following the schedule"
        if work > _HOPELESS_WORK and size.states > 20_000 and not self._max_states:
            raise self.too_large(f"it has up to about {size.states:.2g} states in each interval")
        self.program = Program(_layout(bounds, first))
        self.edges = edges_of(self.program.layout)
        self.floor = next(floor for most, floor in _FLOORS.items() if work < most)
        self.floor = max(self.floor, 1e-30) if bounds.unbounded else self.floor
        self.floor *= min(settings.tolerance / 1e-8, 1)
        self.lost = self.error = self.work = 0.0
        self.states = 0

    def take_over(self, other: "Ground") -> bool:
        """Serve another network from now on, if only its schedule's values differ."""
        own, theirs = self.program, other.program
        same = (
            own.layout.slots == theirs.layout.slots
            and own.network.features == theirs.network.features
            and (self.floor, self.schedule.durations) == (other.floor, other.schedule.durations)
            and all(table.tobytes() == theirs.tables[name].tobytes() for name, table in own.tables.items())
        )
        if same:
            vars(self).update({**vars(other), "program": own})
        return same

    def values_in(self, interval: int) -> Values:
        return tuple(self.schedule.values_in(interval).values())

    def duration(self, interval: int) -> float:
        return self.schedule.durations[self.schedule.place_of(interval)]

    def tell(self, share: float | None = None) -> None:
        self._progress(self.doing, share)

    def note(self, lost: float, error: float) -> None:
        self.lost, self.error = self.lost + lost, max(self.error, error)

    def spend(self, work: float) -> None:
        self.work += work + 3e4  # what each call costs besides
        if self.work > _MOST_WORK and not self._max_states:
            raise self.too_large("following it would take many minutes")
        if work > 1e6:
            self.tell()

    def admit(self, more: int, flow: Flow) -> None:
        """A stage has grown by so many states, to this flow. Raises TooLarge."""
        self.states += more
        if self.states > (self._max_states or _MOST_STATES):
            raise self.too_large(f"it has more than the {self._max_states or _MOST_STATES:,} states allowed")
        if more > 20_000 and self.states * _BYTES_PER_STATE > available_memory():
            raise self.too_large("its states do not fit into the memory")
        ticks = min(flow.speed * self.schedule.period, _TICKS_TO_REST * self.schedule.count)
        if flow.stepping(ticks) > 2 * _MOST_WORK and not self._max_states:
            raise self.too_large(f"one interval has over {len(flow.leaving):,} states that matter")

    def too_large(self, cause: str) -> TooLarge:
        network = self.bounds.network
        culprits = ", ".join(network.called(name) for name, _ in self._size.causes[:3])
        return TooLarge(
            f"The model is too large to follow through its schedule: {cause}. Set max-states to go further, "
            f"or shrink {culprits or 'it'}: lower capacities, fewer phases, or the discipline 'random' where "
            "classes share a queue."
        )
