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
def fill_table(table: np.ndarray, direct: bool, keys: np.ndarray) -> None:
    """Enter these distinct keys into an empty table."""
    words = keys.reshape(-1)
    for state in range(len(keys)):
        table[entry_of(table, direct, keys, words, state * keys.shape[1])] = state + 1
