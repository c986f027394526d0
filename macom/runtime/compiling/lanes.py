"""Short rows of doubles as values in a kernel, which keeps them in vector registers.

numba vectorises only loops over memory, and for so short a row their overhead is three quarters of the time.
The operations are those of `lane_code`. It imports numba, so it waits until a kernel is to be compiled.
"""

from typing import TYPE_CHECKING

from macom.runtime.kernels import before_compiling

if TYPE_CHECKING:
    from macom.runtime.compiling.lane_code import *  # noqa: F403


def _define() -> None:
    from macom.runtime.compiling import lane_code

    globals().update({name: own for name, own in vars(lane_code).items() if not name.startswith("_")})


before_compiling.append(_define)
