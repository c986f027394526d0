"""Identical blocks of elements, counted and not numbered: each new state has its blocks put in order.

A block's *code* is its slots, packed into one number. The machine's table `alike` has the number of groups;
for each group its blocks, their slots each, and then those slots; and behind that, room for the codes.
"""

from collections.abc import Sequence

import numpy as np

from macom.compiler.machine.describing import column
from macom.compiler.machine.layout import Layout
from macom.compiler.machine.program import Program
from macom.compiler.machine.record import WORD_BITS, Machine
from macom.runtime.records import dtype_of
from macom.runtime.subroutines import subroutine

Slots = np.ndarray
"""Of one group: a row for each block."""


@subroutine
def put_in_order(m: Machine, outcome: int) -> None:
    """Sort the blocks of each group in an outcome's key, the largest code first."""
    first, at = outcome * m.words, 1
    for _ in range(m.alike[0]):
        blocks, width, slots = m.alike[at], m.alike[at + 1], at + 2
        at = slots + blocks * width
        codes, moved = len(m.alike) - blocks, False
        for block in range(blocks):
            code = 0
            for part in range(width):
                own = m.slots[m.alike[slots + block * width + part]]
                code = code * (own.mask + 1) + ((m.outcome_keys[first + own.word] >> own.shift) & own.mask)
            place = codes + block
            while place > codes and m.alike[place - 1] < code:
                m.alike[place], place, moved = m.alike[place - 1], place - 1, True
            m.alike[place] = code
        for block in range(blocks if moved else 0):
            code = m.alike[codes + block]
            for part in range(width - 1, -1, -1):
                own = m.slots[m.alike[slots + block * width + part]]
                word = m.outcome_keys[first + own.word] & ~(own.mask << own.shift)
                m.outcome_keys[first + own.word] = word | ((code & own.mask) << own.shift)
                code = code // (own.mask + 1) if part else 0


class OrderingProgram(Program):
    """A program whose machines keep these groups in order."""

    def __init__(self, layout: Layout, groups: Sequence[Slots]) -> None:
        super().__init__(layout)
        self.groups = list(groups)

    def machine(self) -> np.ndarray:
        machine = super().machine()
        table = [len(self.groups), *(n for slots in self.groups for n in (*slots.shape, *slots.flat))]
        machine["alike"][0, : len(table)] = table
        return machine


def fits_a_machine(layout: Layout, groups: Sequence[Slots]) -> bool:
    entries = 1 + sum(2 + slots.size + len(slots) for slots in groups)
    widest = max(sum(layout.bits[slot] for slot in slots[0]) for slots in groups)
    return entries <= dtype_of(Machine)["alike"].shape[0] and widest <= WORD_BITS


def codes_of(layout: Layout, keys: np.ndarray, slots: Slots) -> np.ndarray:
    """A row for each state, and a column for each block."""
    bits = sum(layout.bits[slot] for slot in slots[0])
    codes = np.empty((len(keys), len(slots)), np.min_scalar_type(2**bits - 1))
    for block, own in enumerate(slots):
        code = np.zeros(len(keys), np.int64)
        for slot in own:
            code = code << layout.bits[slot] | column(layout, keys, slot)
        codes[:, block] = code
    return codes


def write_codes(layout: Layout, keys: np.ndarray, slots: Slots, codes: np.ndarray) -> None:
    for block, own in enumerate(slots):
        code = codes[:, block].astype(np.int64)
        for slot in own[::-1]:
            mask, word, shift = 2 ** layout.bits[slot] - 1, layout.word[slot], layout.shift[slot]
            keys[:, word] = keys[:, word] & ~(mask << shift) | (code & mask) << shift
            code >>= layout.bits[slot]
