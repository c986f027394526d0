"""Independent courses of one network, run side by side on all cores.

Their number depends on the network alone, and each has its own random numbers. So the cores change only the
time.
"""

import math
import queue
from collections.abc import Callable
from typing import Any

import numpy as np

from macom.analysis.engines.traffic import flows_of, offered_work
from macom.compiler.bounds.populations import Bounds
from macom.compiler.generation.simulating import advance
from macom.compiler.machine import simulator as sim
from macom.compiler.machine.describing import FAULTS_OF_THE_MODEL, model_fault
from macom.compiler.machine.simulator_program import Observed, SimulatorProgram
from macom.measures.results import Array
from macom.modelworld.network.resolved import Network
from macom.runtime.errors import TooLarge
from macom.runtime.threads import core_count, side_by_side

EVENTS_AT_A_TIME = 200_000
"""After so many, a kernel returns, so that a cancel is soon noticed."""
_FIRST_EVENTS, _MOST_FIRST_EVENTS = 200, 5_000


class TooManyCustomers(TooLarge):
    """`station` holds the most of them."""

    def __init__(self, station: str, customers: int) -> None:
        super().__init__(
            f"The simulation has no room for more than the {customers:,} customers who have gathered at "
            f"'{station}'. Give it a capacity, or lower its load."
        )
        self.station, self.customers = station, customers


def replications_for(network: Network) -> int:
    """More give a surer interval, but each must warm up by itself."""
    if len(network.stations) > 100 or sum(sum(own.initial) for own in network.stations.values()) > 50_000:
        return 8
    return 32 if len(network.stations) <= 20 else 16


def program_for(bounds: Bounds, observed: Observed) -> SimulatorProgram:
    network = bounds.network
    crowded = float(sum(sum(station.initial) for station in network.stations.values()))
    if any(station.servers > 500 for station in network.stations.values()):
        flows = flows_of(bounds)
        crowded += max(
            min(offered_work(bounds, flows, name), own.servers, 1e6) for name, own in network.stations.items()
        )
    return SimulatorProgram(bounds, observed, crowded)


def check_for_a_fault(program: SimulatorProgram, machine: np.ndarray) -> None:
    if not (fault := machine["fault"][0]):
        return
    values = machine["slots"]["value"][0]
    present = {name: int(values[slot]) for name, slot in program.layout.population.items() if values[slot]}
    if fault in FAULTS_OF_THE_MODEL:
        state = ", ".join(
            f"'{name}' holds {n} customer{'s' * (n != 1)}" for name, n in list(present.items())[:12]
        )
        raise model_fault(program, machine, state or "all stations are empty")
    raise TooManyCustomers(*max(present.items(), key=lambda pair: pair[1], default=("", 0)))


class Crew:
    """A machine for each core."""

    def __init__(self, program: SimulatorProgram, jobs: int) -> None:
        self._machines, self._jobs = [program.machine() for _ in range(min(core_count(), jobs))], jobs

    def share_out(
        self, work: Callable[[np.ndarray, int, Callable[[], bool]], bool], goes_on: Callable[[], bool]
    ) -> bool:
        """`work(machine, job, goes_on)` for each job; False if any was not finished.

        `goes_on` may raise, and is called only on this thread.
        """
        jobs, errors, stopped = queue.SimpleQueue[int](), dict[int, BaseException](), list[bool]()
        for job in range(self._jobs):
            jobs.put(job)

        def serve(at: int) -> None:
            def may_go_on() -> bool:
                if not at and not stopped and not goes_on():
                    stopped.append(True)
                return not stopped

            try:
                while may_go_on():
                    job = jobs.get_nowait()
                    if not work(self._machines[at], job, may_go_on):
                        stopped.append(True)
            except queue.Empty:
                pass
            except BaseException as error:
                errors[at] = error
                stopped.append(True)

        side_by_side(serve, [(at,) for at in range(len(self._machines))])
        if errors:
            raise errors[min(errors)]
        return not stopped


class Replications:
    """Long courses that all stand at the time `now`. A core takes one up, runs it on, and puts it back.

    From `rest` on, nothing can happen in any of them.
    """

    def __init__(self, program: SimulatorProgram, seed: int) -> None:
        self.program, self.count, self.now = program, replications_for(program.network), 0.0
        self.events, self.rest = 0, math.inf
        self._seed, self._crew = seed % 2**63, Crew(program, self.count)
        fresh = program.machine()
        self._fields: Any = fresh.dtype.fields
        self._states = [self._state_of(fresh)] * self.count

    def first_step(self) -> float:
        """A time in which a few events happen. A trial run shortens it if they are far more than expected."""
        step, machine = _time_for(self.program.network, _FIRST_EVENTS), self.program.machine()
        advance(machine, self._seed, 0, step, _MOST_FIRST_EVENTS)
        return float(machine["now"][0]) or step

    def advance(self, end: float, goes_on: Callable[[], bool]) -> Array | None:
        """Each replication's counters up to the end; None, with nothing changed, if it was stopped."""
        size = self.program.size * (1 + self.program.banks)
        counters, states = np.zeros((self.count, size)), list(self._states)
        events, pending = [0] * self.count, [0] * self.count

        def run(machine: np.ndarray, at: int, may_go_on: Callable[[], bool]) -> bool:
            raw, own = machine.view(np.uint8), machine["counters"][0, :size]
            for start, part in states[at]:
                raw[start : start + len(part)] = part
            own[:] = 0
            while not advance(machine, self._seed, at, end, EVENTS_AT_A_TIME):
                check_for_a_fault(self.program, machine)
                if not may_go_on():
                    return False
            check_for_a_fault(self.program, machine)
            counters[at], states[at], events[at] = own, self._state_of(machine), int(machine["events"][0])
            pending[at] = int(machine["entries"][0])
            return True

        if not self._crew.share_out(run, goes_on):
            return None
        self._states, self.now, self.events = states, end, sum(events)
        if max(pending) <= (self.program.tables["source_times"]["probes"]["kind"] != sim.NEVER).sum():
            self.rest = min(self.rest, end)
        return counters

    def _state_of(self, machine: np.ndarray) -> list[tuple[int, np.ndarray]]:
        """The bytes that change as it runs, each run with its place."""
        own, sizes = machine[0], {name: len(table) for name, table in self.program.tables.items()}
        used = {
            "slots": sizes["slots"],
            "timers": own["timers_used"],
            "calendar": own["entries"],
            "heaps": sizes["queues"] + sizes["stations"],
            "last_timers": sizes["queues"],
            "last_keys": sizes["queues"],
            "paces": sizes["sources"] + sizes["stations"] + sizes["watches"],
            "held": own["slots"]["value"][own["held_count"]] if own["held_count"] >= 0 else 0,
            "observed": sizes["stations"] + sizes["pools"],
            "streams": sizes["stream_names"],
        }
        if self.program.layout.extended:
            used |= {
                "persons": own["timers_used"],
                "families": own["families_used"],
                "stamps": own["stamps_used"],
            }
            used |= dict.fromkeys(("first_served", "last_served"), sizes["queues"])
        if self.program.network.schedule:
            used["code"] = sizes["code"]
        runs = [
            (self._fields[name][1], int(n) * self._fields[name][0].base.itemsize) for name, n in used.items()
        ]
        runs.append(
            (0, min(start for kind, start in self._fields.values() if kind.shape))
        )  # all but the arrays
        return [(start, machine.view(np.uint8)[start : start + length].copy()) for start, length in runs]


def _time_for(network: Network, events: float) -> float:
    """About how long so many events take at the start."""
    rate = sum(
        own.process.rate * own.mean_batch * getattr(own.speed, "value", 1.0)
        for own in network.sources.values()
    )
    rate += sum(1 / own.after.mean for mode in network.modes.values() for own in mode.changes if own.after)
    for own in network.stations.values():
        starting = [min(n, own.servers) / own.service(c).mean for c, n in enumerate(own.initial) if n]
        rate += sum(starting) * getattr(own.speed, "value", 1.0)
    return events / rate if 0 < rate < math.inf else 1.0
