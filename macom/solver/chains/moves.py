"""How a kernel reads transition k of state i, whichever way the rows are stored.

The target comes unsigned, which spares every access the test for a negative index.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from macom.runtime.subroutines import by_record, inlined
from macom.solver.chains.rates import CodedRows, Rows


@inlined
def _listed_target(rows: Rows, _i: int, k: int) -> Any:
    return np.uint64(np.uint32(rows.indices[np.uint64(k)]))


@inlined
def _coded_target(rows: CodedRows, i: int, k: int) -> Any:
    return np.uint64(i + rows.offsets[rows.codes[np.uint64(k)]])


@inlined
def _listed_rate(rows: Rows, k: int) -> float:
    return rows.data[np.uint64(k)]


@inlined
def _coded_rate(rows: CodedRows, k: int) -> float:
    return rows.data[rows.codes[np.uint64(k)]]


target_of: Callable[..., Any] = by_record("codes", _listed_target, _coded_target)
rate_of: Callable[..., float] = by_record("codes", _listed_rate, _coded_rate)
