"""The table that finds a state's number from its key.

An entry is the number plus 1, or 0 if free. Where keys are short the table has an entry for each, and needs
neither hashing nor comparing.
"""

import numpy as np

from macom.compiler.subroutines import inlined
from macom.solver.kernels import kernel


@inlined
def mix(digest: int, word: int) -> int:
    """Fold a word into a digest, so that its low bits depend on all of the word's."""
    mixed = np.uint64(digest ^ word) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(32))) * np.uint64(0xD6E8FEB86659FD93)
    return int(np.int64(mixed >> np.uint64(24)))


@inlined
def entry_of(table: np.ndarray, direct: bool, keys: np.ndarray, words: np.ndarray, first: int) -> int:
    """The entry that holds, or would hold, the key that starts at `words[first]`."""
    if direct:
        return words[first]
    digest = 0
    for word in range(keys.shape[1]):
        digest = mix(digest, words[first + word])
    at = digest & (len(table) - 1)
    while table[at]:
        same = True
        for word in range(keys.shape[1]):
            same &= keys[table[at] - 1, word] == words[first + word]
        if same:
            break
        at = (at + 1) & (len(table) - 1)
    return at


@kernel
def _fill(table: np.ndarray, direct: bool, keys: np.ndarray) -> None:
    words = keys.reshape(-1)
    for state in range(len(keys)):
        table[entry_of(table, direct, keys, words, state * keys.shape[1])] = state + 1


def is_direct(bits: int, states: int) -> bool:
    return 2**bits <= max(16 * states, 2**14)


def table_for(keys: np.ndarray, room: int, direct_bits: int | None) -> np.ndarray:
    """A table that holds these distinct keys, and has room for so many in all."""
    table = np.zeros(1 << (int(room * 3 // 2).bit_length() if direct_bits is None else direct_bits), np.int32)
    if len(keys):
        _fill(table, direct_bits is not None, keys)
    return table
