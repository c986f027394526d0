"""A generator with few diagonals, by target, in the form that vector registers can take.

On a grid each kind of move leads equally many states onward, so it fills a diagonal. The diagonals are cut
into pieces, one for each block of eight states, and few of the pieces differ.
"""

from typing import NamedTuple

import numpy as np

from macom.runtime.compiling import lanes
from macom.runtime.kernels import kernel
from macom.runtime.progress import Tick
from macom.runtime.subroutines import inlined
from macom.solver.chains.moves import rate_of, target_of
from macom.solver.chains.rates import AnyRows, Rates

_SHIFT = 3
BLOCK = 2**_SHIFT
NEAR = (-1, -2, 1, 2)
DIAGONALS = 16
_MOST_PIECES = 2**16
_LEAST_TRANSITIONS = 50_000  # a smaller chain would not repay the compiling
_STAGGER = 9  # keeps the diagonals' rings out of each other's cache sets
_RUN = 2**20  # blocks between two ticks
_MIX, _ONE = np.uint64(0x9E3779B97F4A7C15), np.uint64(1)


class Stencil(NamedTuple):
    """Piece p has the `rates[p]` into a block's states, from those that lie `offsets[p]` onward.

    A block's row of `codes` has its pieces on `NEAR`, and then the others, up to a 0. Piece 0 is empty.
    """

    codes: np.ndarray
    offsets: np.ndarray
    rates: np.ndarray


@kernel
def _mark_diagonals(rows: AnyRows, used: np.ndarray) -> bool:
    """Set `used[reach + offset]`. False unless the targets rise along every row."""
    reach, rising = len(used) // 2, True
    for i in range(np.uint64(len(rows.indptr) - 1)):
        last = -1
        for k in range(np.uint32(rows.indptr[i]), np.uint32(rows.indptr[i + _ONE])):
            j = np.int64(target_of(rows, i, k))
            used[np.uint64(reach + np.int64(i) - j)], rising, last = 1, rising and bool(j > last), int(j)
    return rising


@inlined
def _entry_of(stencil: Stencil, table: np.ndarray, digest: int, offset: int, piece: object) -> int:
    """Where the table has this piece's code, or else a 0."""
    at = (np.uint64((digest ^ digest >> 32) + offset) * _MIX >> np.uint64(40)) & np.uint64(len(table) - 1)
    while table[at]:
        known = lanes.load(stencil.rates, table[at] * BLOCK, BLOCK)
        if stencil.offsets[table[at]] == offset and lanes.equal(piece, known):
            break
        at = (at + _ONE) & np.uint64(len(table) - 1)
    return int(at)


@kernel
def _cut(
    rows: AnyRows,
    diagonals: np.ndarray,
    place: np.ndarray,
    stencil: Stencil,
    table: np.ndarray,
    ring: np.ndarray,
    digests: np.ndarray,
    count: int,
    first: int,
    stop: int,
) -> int:
    """Fill these blocks of the stencil and count on its pieces, or give 0 if they are too many.

    An offset is `diagonals[place[reach + offset]]`. `ring` has each diagonal's pieces within reach,
    while their sources come by. A piece's digest is 0 only as long as it is empty.
    """
    n, reach, stride = len(rows.indptr) - 1, len(place) // 2, len(digests) // len(diagonals)
    source, mask = first * BLOCK + reach if first else 0, stride - _STAGGER - 1
    for block in range(first, stop):
        while source < min((block + 1) * BLOCK + reach, n):
            i = np.uint64(source)
            for k in range(np.uint32(rows.indptr[i]), np.uint32(rows.indptr[i + _ONE])):
                j, rate = np.int64(target_of(rows, source, k)), rate_of(rows, k)
                at = np.uint64(place[np.uint64(reach + source - j)] * stride + (j >> _SHIFT & mask))
                lane = np.uint64(j & BLOCK - 1)
                ring[at * np.uint64(BLOCK) + lane] = rate
                digests[at] = (digests[at] + np.float64(rate).view(np.uint64) + lane) * _MIX | _ONE
            source += 1
        listed = 0
        for diagonal, offset in enumerate(diagonals):
            at = np.uint64(diagonal * stride + (block & mask))
            if digests[at]:
                piece = lanes.load(ring, at * BLOCK, BLOCK)
                entry = _entry_of(stencil, table, digests[at], offset, piece)
                if not table[entry]:
                    if count == len(stencil.offsets):
                        return 0
                    table[entry], stencil.offsets[count] = count, offset
                    lanes.store(stencil.rates, count * BLOCK, piece)
                    count += 1
                stencil.codes[block, listed] = table[entry]
                lanes.store(ring, at * BLOCK, lanes.zeros(BLOCK))
            listed += digests[at] != 0 or diagonal < len(NEAR)
            digests[at] = 0
    return count


def stencil_of(rates: Rates, reach: int, tick: Tick) -> Stencil | None:
    """None unless the chain is large, narrow and regular, and no move leads 3 to 7 states onward."""
    if rates.count < _LEAST_TRANSITIONS or 8 * reach > rates.n:
        return None
    reach, blocks = max(reach, *NEAR), -(-rates.n // BLOCK)
    place = np.zeros(2 * reach + 1, np.uint8)
    if not _mark_diagonals(rates.rows, place):
        return None
    offsets = np.flatnonzero(place) - reach
    far = offsets[np.abs(offsets) > max(NEAR)]
    if len(NEAR) + len(far) > DIAGONALS or (np.abs(far) < BLOCK).any():
        return None
    # The nearest come last, since they may have to wait for the block before.
    diagonals = np.array([*NEAR, *sorted(far, key=abs, reverse=True)])
    place[reach + diagonals] = np.arange(len(diagonals))
    most = min(blocks + 64, _MOST_PIECES)
    codes = np.zeros((blocks, DIAGONALS), np.uint16)
    stencil = Stencil(codes, np.zeros(most, np.int64), np.zeros((most, BLOCK)))
    table = np.zeros(2 << most.bit_length(), np.uint16)
    digests = np.zeros(len(diagonals) * (2 ** (2 * reach // BLOCK + 2).bit_length() + _STAGGER), np.uint64)
    given, count = (rates.rows, diagonals, place, stencil, table, np.zeros(BLOCK * len(digests)), digests), 1
    for first in range(0, blocks, _RUN):
        tick()
        if not (count := _cut(*given, count, first, min(first + _RUN, blocks))):
            return None
    return Stencil(codes, stencil.offsets[:count].copy(), stencil.rates[:count].copy())
