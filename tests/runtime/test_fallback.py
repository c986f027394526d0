"""Kernels give the same answers through numba's internals and through its public interface."""

import pytest

SAMPLE = """
from typing import Annotated, NamedTuple
from macom.runtime.records import Length, blank, dtype_of

class Entry:
    count: int

class Ledger:
    total: float
    entries: Annotated[list[Entry], Length(4)]

class Steps(NamedTuple):
    sizes: np.ndarray
    scale: float

@inlined
def difference(a, b): return a - b

@shared
def book(ledger, steps, at):
    ledger.entries[at].count += difference(steps.sizes[at], steps.sizes[at + 1])
    ledger.total += steps.scale / ledger.entries[at].count

@kernel
def run(ledgers, steps, first):
    book(ledgers[0], steps, 0)
    book(ledgers[0], steps, first)
    return ledgers[0].entries[0].count, ledgers[0].total

def answers():
    steps = Steps(np.array([1, 3, 7, 7], np.uint64), 8.0)
    return [run(blank(dtype_of(Ledger)), steps, first) for first in (1, 2)]
"""
REPORT = "import sample; print(sample.answers(), sample.inlined.__globals__['_way']().__module__)"
# 8/(1 - 3) + 8/(3 - 7), with unsigned sizes taken as signed; and a division by 7 - 7, which does not raise.
ANSWERS = "[(-2, -6.0), (-2, inf)] macom.runtime.compiling."

# How a later numba might differ: a name is gone, or a method takes other arguments.
OTHER_NAMES = """
import numba.core.ccallback  # numba's own use of them comes first
del numba.core.codegen.CodeLibrary._get_compiled_object, numba.core.codegen.JITCodeLibrary
"""
OTHER_BEHAVIOUR = """
from macom.runtime.compiling import linking
linking._Compact._optimize_final_module = lambda self, new, more: None
linking.codegen.CodeLibrary._get_compiled_object = lambda self, new, more: None
"""


def test_the_internals_of_this_numba_serve(project):
    """If this fails on a new numba, MACOM still works there, but starts slowly until it is adapted."""
    project.write(sample=SAMPLE)
    assert project.run(REPORT) == ANSWERS + "linking"
    assert project.files()


@pytest.mark.parametrize(
    ("prelude", "switch"),
    [("", "0"), (OTHER_NAMES, ""), (OTHER_BEHAVIOUR, "")],
    ids=["asked", "names", "ways"],
)
def test_the_public_interface_stands_in_and_trusts_no_cache(project, prelude, switch):
    project.write(sample=SAMPLE)
    assert project.run(prelude + REPORT, MACOM_NUMBA_INTERNALS=switch) == ANSWERS + "overloading"
    assert not project.files() and not list(project.source.rglob("__pycache__"))
