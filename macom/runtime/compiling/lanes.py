"""Short rows of doubles as values in a kernel, which keeps them in vector registers.

numba vectorises only loops over memory, and for so short a row their overhead is three quarters of the time.
The operations are those of `lane_code`. It imports numba, so it waits until a kernel is compiled.
"""

from typing import Any


def __getattr__(name: str) -> Any:
    if name.startswith("_"):
        raise AttributeError(name)
    from macom.runtime.compiling import lane_code

    return getattr(lane_code, name)
