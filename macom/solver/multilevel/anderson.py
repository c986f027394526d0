"""Anderson acceleration (Walker and Ni 2011) of a map on positive vectors.

It mixes logarithms, so that the result is positive and a small probability counts like a large one.
For log(a/b) stands 2(a − b)/(a + b): nearly the same for small steps, bounded for large ones, and cheap.
The history holds only such relative differences, for which single precision is enough.
"""

import numpy as np

from macom.runtime.kernels import kernel_with
from macom.runtime.threads import side_by_side
from macom.solver.chains.job import FLOOR, RESOLVED

_BLOCK = 1024
_FAST = {"reassoc", "contract", "nsz", "nnan", "ninf"}


@kernel_with(fastmath=_FAST)
def _record(
    x: np.ndarray,
    before: np.ndarray,
    scale: float,
    step_changes: np.ndarray,
    image_changes: np.ndarray,
    newest: int,
    used: int,
    sums: np.ndarray,
    first: int,
    last: int,
) -> None:
    """Scale x, store the step that led to it, and add up the inner products and the sizes of the step.

    Row `newest` of the changes comes with the last step and the last mixture. The step goes into the next
    row, whose change is the oldest and no longer needed.
    """
    buffer = np.empty(_BLOCK, np.float32)
    for low in range(first, last, _BLOCK):
        high = min(low + _BLOCK, last)
        new, old, steps = x[low:high], before[low:high], buffer[: high - low]
        change, image = step_changes[newest, low:high], image_changes[newest, low:high]
        moved = 0.0
        for i in range(len(new)):
            new[i] = max(new[i] * scale, FLOOR)
            moved += abs(new[i] - old[i])
            relative = 2.0 * (new[i] - old[i]) / (new[i] + old[i])
            steps[i] = relative if new[i] > RESOLVED and abs(relative) > 1e-17 else 0.0
        size = energy = np.float32(0)
        for i in range(len(new)):
            change[i] = steps[i] - change[i]
            image[i] += steps[i]
            size += abs(steps[i])
            energy += image[i] * image[i]
        largest, bits = np.int32(0), buffer.view(np.int32)
        for i in range(len(new)):
            largest = max(largest, np.int32(bits[i] & 0x7FFFFFFF))  # sizes sort like their bits, and faster
        sums[2, 0] += moved
        sums[2, 1] += size
        sums[2, 2] += energy
        sums[2, 3] = max(sums[2, 3], largest)
        for j in range(used):
            other = step_changes[j, low:high]
            with_change = with_step = np.float32(0)
            for i in range(len(new)):
                with_change += other[i] * change[i]
                with_step += other[i] * steps[i]
            sums[0, j] += with_change
            sums[1, j] += with_step
        kept = step_changes[(newest + 1) % len(step_changes), low:high]
        for i in range(len(new)):
            kept[i] = steps[i]


@kernel_with(fastmath=_FAST)
def _mix(
    x: np.ndarray,
    before: np.ndarray,
    image_changes: np.ndarray,
    newest: int,
    weights: np.ndarray,
    first: int,
    last: int,
) -> None:
    """Move x by a mixture of its past changes, which is kept in row `newest`, and copy it to `before`."""
    buffer = np.empty(_BLOCK, np.float32)
    for low in range(first, last, _BLOCK):
        high = min(low + _BLOCK, last)
        new, old, mix, kept = (
            x[low:high],
            before[low:high],
            buffer[: high - low],
            image_changes[newest, low:high],
        )
        mix[:] = 0
        for j in range(len(weights)):
            image = image_changes[j, low:high]
            for i in range(len(new)):
                mix[i] -= weights[j] * image[i]
        for i in range(len(new)):
            kept[i] = min(max(mix[i], np.float32(-1)), np.float32(1))
        for i in range(len(new)):
            new[i] = old[i] = new[i] * (2.0 + kept[i]) / (2.0 - kept[i])


class Anderson:
    """Accelerates the iteration on x: call `record` after each application of the map, then `mix`."""

    def __init__(self, x: np.ndarray, shares: list[tuple[int, int]], depth: int) -> None:
        self._x, self._shares, self._depth = x, shares, depth
        self.before = x.copy()
        """The iterate that the map was last applied to."""
        self.gain = 1.0
        """The most that the map's value has moved for a unit change of its step: about ρ/(1 − ρ)."""
        self._step_changes, self._image_changes = np.zeros((2, depth, len(x)), np.float32)
        self._gram, self._right = np.zeros((depth, depth)), np.zeros(0)
        self._recorded = 0

    def record(self) -> tuple[float, float, float]:
        """Normalise x and note the step to it. Returns its 1-norm, largest and mean relative entry."""
        newest, used = (self._recorded - 1) % self._depth, min(self._recorded, self._depth)
        sums = np.zeros((len(self._shares), 3, max(self._depth, 4)))
        history = self._step_changes, self._image_changes
        shares = [(own, *share) for own, share in zip(sums, self._shares, strict=True)]
        total = float(self._x.sum())
        if not 0 < total < np.inf:
            return np.inf, np.inf, np.inf
        side_by_side(_record, shares, self._x, self.before, 1 / total, *history, newest, used)
        with_change, with_step, (moved, size, energy, *_) = sums.sum(axis=0)
        largest = float(np.int32(sums[:, 2, 3].max()).view(np.float32))
        self._gram[newest, :used] = self._gram[:used, newest] = with_change[:used]
        self._right = with_step[:used]
        self._recorded += 1
        if size > 0.3 * len(self._x):  # the map is still far from linear, and its past no guide
            self._recorded, self._right, self.gain = 0, np.zeros(0), 1.0
        elif used and 1e-12 < largest < 0.01 and with_change[newest] > 0:
            self.gain = max(self.gain, float(np.sqrt(energy / with_change[newest])))
        return float(moved), largest, float(size) / len(self._x)

    def mix(self) -> None:
        """Replace x by the combination of recent iterates whose step is expected to be least."""
        used = len(self._right)
        gram = self._gram[:used, :used]
        size = np.sqrt(gram.diagonal()) + 1e-30
        weights = (
            np.linalg.solve(gram / np.outer(size, size) + 1e-5 * np.eye(used), self._right / size) / size
        )
        state = self._x, self.before, self._image_changes, (self._recorded - 1) % self._depth
        side_by_side(_mix, self._shares, *state, weights.astype(np.float32))
