"""Tells apart the arguments that need different machine code, as numba does, but without importing it."""

from typing import Any

import numpy as np

_PLAIN = frozenset({bool, float, type(None)})
_C, _FORTRAN, _WRITEABLE = 0x1, 0x2, 0x400  # bits of an array's flags


def kind_of(value: Any) -> Any:
    """Values of equal kinds have the same type in numba."""
    own = type(value)
    if own is np.ndarray:
        flags = value.flags.num
        return value.dtype, value.ndim, flags & _C or flags & _FORTRAN, flags & _WRITEABLE
    if own in _PLAIN or (own is int and value.bit_length() < 64):
        return own
    if isinstance(value, tuple):
        return own, *map(kind_of, value)
    if isinstance(value, np.generic):
        return (value.dtype,)
    import numba

    return numba.typeof(value)
