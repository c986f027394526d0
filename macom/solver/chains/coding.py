"""Large generators in two bytes for each transition, where the plain rows take twelve.

A chain that comes from a model has few distinct moves, if each is told by its rate and by the distance
between the numbers of its states. So the moves go into a table that stays in the cache, and rows hold codes.
"""

from functools import cached_property

import numpy as np

from macom.runtime.kernels import kernel
from macom.runtime.memory import require_memory
from macom.runtime.progress import Progress, silent
from macom.runtime.threads import part_by_part, ranges, side_by_side, threads_for
from macom.solver.chains.moves import rate_of, target_of
from macom.solver.chains.rates import AnyRows, CodedRows, Rates, Rows

LEAST_CODED = 1_000_000
"""With fewer transitions the plain rows stay in the cache too."""

_ENTRIES_PER_PART = 2**19


@kernel
def _decode(rows: CodedRows, indices: np.ndarray, data: np.ndarray, first: int, stop: int) -> None:
    for i in range(first, stop):
        for k in range(np.uint32(rows.indptr[i]), np.uint32(rows.indptr[i + 1])):
            indices[k], data[k] = target_of(rows, i, k), rate_of(rows, k)


class CodedRates(Rates):
    """`indices` and `data` are written out when first asked for. The multilevel method never asks."""

    def __init__(self, rows: CodedRows) -> None:
        self.indptr, self._rows = rows.indptr, rows

    @property
    def rows(self) -> CodedRows:
        return self._rows

    @cached_property
    def _plain(self) -> tuple[np.ndarray, np.ndarray]:
        require_memory(24 * self.count, "Listing the transitions", "a smaller model")
        plain = np.empty(self.count, np.int32), np.empty(self.count)
        side_by_side(_decode, ranges(self.n, threads_for(self.count)), self._rows, *plain)
        return plain

    @property
    def indices(self) -> np.ndarray:  # type: ignore[override]
        return self._plain[0]

    @property
    def data(self) -> np.ndarray:  # type: ignore[override]
        return self._plain[1]

    def at(self, positions: np.ndarray) -> np.ndarray:
        return self._rows.data[self._rows.codes[positions]]

    def scaled(self, power: int) -> Rates:
        return CodedRates(self._rows._replace(data=np.ldexp(self._rows.data, power)))


@kernel
def _encode(rows: Rows, coded: CodedRows, table: np.ndarray, first: int, stop: int) -> int:
    """Number the distinct moves of these states as they appear, and count them. `table` comes as zeros."""
    count, base, mask = 0, np.uint32(rows.indptr[first]), np.uint64(len(table) - 1)
    bits = rows.data.view(np.uint64)
    for i in range(first, stop):
        for k in range(np.uint32(rows.indptr[i]), np.uint32(rows.indptr[i + 1])):
            offset, rate = rows.indices[k] - i, rows.data[k]
            digest = (bits[k] ^ (bits[k] >> np.uint64(32))) + np.uint64(offset) * np.uint64(
                0xD6E8FEB86659FD93
            )
            at = (digest * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(32)) & mask
            while table[at]:
                code = np.uint32(table[at] - 1)
                if coded.offsets[code] == offset and coded.data[code] == rate:
                    break
                at = (at + np.uint64(1)) & mask
            if not table[at]:
                coded.offsets[count], coded.data[count] = offset, rate
                count += 1
                table[at] = count
            coded.codes[np.uint32(k - base)] = table[at] - 1
    return count


def _encoded(rows: Rows, first: int, stop: int) -> CodedRows:
    entries = int(rows.indptr[stop] - rows.indptr[first])
    part = CodedRows(
        rows.indptr, np.empty(entries, np.uint32), np.empty(entries, np.int32), np.empty(entries)
    )
    count = _encode(rows, part, np.zeros(1 << (entries + entries // 4).bit_length(), np.uint32), first, stop)
    return part._replace(offsets=part.offsets[:count].copy(), data=part.data[:count].copy())


def compact(rates: Rates, progress: Progress = silent) -> Rates:
    """The same rates in codes, if they are many and repeat themselves."""
    if rates.count < LEAST_CODED or isinstance(rates, CodedRates):
        return rates
    rows, parts, distinct = Rows(*rates.arrays), [], 0
    size = max(rates.n * _ENTRIES_PER_PART // rates.count, 1)
    for _, stop, part in part_by_part(lambda *span: _encoded(rows, *span), rates.n, size):
        progress("Packing the transitions", stop / rates.n)
        parts.append(part)
        if (distinct := distinct + len(part.data)) > rates.count // 4:
            return rates
    # The parts' tables, as the one row of state 0, are coded in their turn.
    offsets, data = np.concatenate([p.offsets for p in parts]), np.concatenate([p.data for p in parts])
    merged = _encoded(Rows(np.array([0, distinct], np.int32), offsets, data), 0, 1)
    renumbered = merged.codes.astype(np.uint16 if len(merged.data) <= 2**16 else np.uint32)
    codes = np.empty(rates.count, renumbered.dtype)
    places = np.cumsum([(0, 0), *((len(part.data), len(part.codes)) for part in parts)], axis=0)

    def renumber(first: int, stop: int) -> None:
        for part, (table, entry) in zip(parts[first:stop], places[first:stop], strict=True):
            renumbered[table:].take(part.codes, out=codes[entry:][: len(part.codes)], mode="clip")

    side_by_side(renumber, ranges(len(parts), threads_for(rates.count)))
    return CodedRates(CodedRows(rates.indptr, codes, merged.offsets, merged.data))


@kernel
def _same_targets(one: AnyRows, other: AnyRows) -> bool:
    for i in range(len(one.indptr) - 1):
        for k in range(one.indptr[i], one.indptr[i + 1]):
            if target_of(one, i, k) != target_of(other, i, k):
                return False
    return True


def same_pattern(one: Rates, other: Rates) -> bool:
    """Whether they have the same transitions in the same order, at whatever rates."""
    if not (one.indptr is other.indptr or np.array_equal(one.indptr, other.indptr)):
        return False
    if isinstance(one, CodedRates) or isinstance(other, CodedRates):
        return _same_targets(one.rows, other.rows)
    return one.indices is other.indices or np.array_equal(one.indices, other.indices)
