"""The kernels that run the simulator. Each ends after so many events, and goes on when it is called again."""

import numpy as np

from macom.compiler.machine.formulas import run
from macom.compiler.machine.timers import ARRIVING
from macom.compiler.semantics.course import begin, catch_up, run_until
from macom.runtime.kernels import kernel

# Places in the cursor of the kernels that follow courses.
COURSE, TIME = range(2)


@kernel
def advance(machine: np.ndarray, seed: int, replication: int, end: float, events: int) -> bool:
    """Go on, or begin, and count all up to the end. Says whether it has come there."""
    m = machine[0]
    if not m.timers_used:
        begin(m, seed, replication)
    if not run_until(m, end, m.events + events):
        return False
    catch_up(m)
    return True


@kernel
def follow_from_the_start(
    machine: np.ndarray,
    seed: int,
    courses: np.ndarray,
    times: np.ndarray,
    sums: np.ndarray,
    cursor: np.ndarray,
    events: int,
) -> bool:
    """Add up the first watch's value at each of these rising times. Says whether all courses are done."""
    m = machine[0]
    most, formula = m.events + events, m.watches[0].formula
    while cursor[COURSE] < len(courses):
        if cursor[TIME] < 0:
            begin(m, seed, courses[cursor[COURSE]])
            cursor[TIME], m.events = 0, m.events + 1 + m.timers_used
        while cursor[TIME] < len(times):
            if m.events >= most or not run_until(m, times[cursor[TIME]], most):
                return False
            sums[cursor[TIME]] += run(m, formula.start, formula.end)
            cursor[TIME] += 1
        cursor[COURSE], cursor[TIME] = cursor[COURSE] + 1, -1
    return True


@kernel
def follow_until(
    machine: np.ndarray,
    seed: int,
    courses: np.ndarray,
    last: float,
    ends: np.ndarray,
    cursor: np.ndarray,
    events: int,
) -> bool:
    """Note when the first watch first holds in each course; inf if it does not by the `last` time.

    It is looked at when all of an instant has happened, and gives NaN where it has no value. Says whether
    all courses are done.
    """
    m = machine[0]
    most, formula = m.events + events, m.watches[0].formula
    while cursor[COURSE] < len(courses):
        if cursor[TIME] < 0:
            begin(m, seed, courses[cursor[COURSE]])
            cursor[TIME], m.events = 0, m.events + 1 + m.timers_used
        now = m.now
        while True:
            if m.events >= most or not run_until(m, now, most):
                return False
            value = run(m, formula.start, formula.end)
            if value != 0:
                ends[cursor[COURSE]] = now if value == value else value
                break
            now = m.timers[m.calendar[0].timer].due if m.entries else np.inf
            if now == np.inf or now > last * ARRIVING * ARRIVING:
                ends[cursor[COURSE]] = np.inf
                break
        cursor[COURSE], cursor[TIME] = cursor[COURSE] + 1, -1
    return True
