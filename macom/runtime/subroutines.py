"""Functions that only kernels call, compiled as part of their caller.

numba optimises and assembles every jitted function together with all that it calls, so a deep call tree is
compiled over and over. A subroutine is only translated, and the kernel on top optimises the whole tree once.
A *shared* one is the exception: it is compiled by itself, and its callers link to it.
A subroutine may not allocate, and in return counts no references. It takes every integer as an int64.
"""

import inspect
from collections.abc import Callable
from contextlib import suppress
from functools import cache, wraps
from types import FunctionType
from typing import Any, TypeVar, cast

import numpy as np

from macom.runtime.compiling.fingerprints import declared
from macom.runtime.kernels import before_compiling, internals_allowed

F = TypeVar("F", bound=Callable[..., Any])
Register = Callable[[Any, dict[str, Any]], None]

_unregistered: list[Any] = []


def _works(register: Register) -> bool:
    import numba

    def square(values: np.ndarray, at: int) -> None:
        values[at] *= values[at]

    def twice(values: np.ndarray, at: int) -> None:
        square(values, at)
        square(values, at)

    def ratio(values: np.ndarray, at: int) -> float:
        twice(values, at)
        return values[at] / values[0]

    register(square, {"inline": True})
    register(twice, {"shared": True})
    register(ratio, {})
    trial = numba.njit(lambda values: ratio(values, 1))
    return bool(trial(np.array([2.0, 3.0])) == 40.5 and trial(np.array([0.0, 3.0])) == np.inf)


@cache
def _way() -> Register:
    """numba's internals if they pass a trial, and else its public interface."""
    if internals_allowed():
        with suppress(Exception):
            from macom.runtime.compiling import linking

            if _works(linking.register):
                return linking.register
    from macom.runtime.compiling import overloading

    return overloading.register


def _register() -> None:
    """Put off until something is compiled, so that loading from the cache waits for no trial."""
    while _unregistered:
        _way()(_unregistered[-1], declared[_unregistered[-1]])
        _unregistered.pop()


before_compiling.append(_register)


def _declare(function: F, **options: Any) -> F:
    declared[function] = options
    _unregistered.append(function)
    return function


def subroutine(function: F) -> F:
    """Make a function callable from kernels."""
    return _declare(function)


def inlined(function: F) -> F:
    """A subroutine that is always written out where it is called."""
    return _declare(function, inline=True)


def shared(function: F) -> F:
    """A large subroutine, compiled and cached once for all its callers. It is annotated None or bool."""
    return _declare(function, shared=True, returns=function.__annotations__.get("return"))


def by_record(field: str, without: F, having: Callable[..., Any]) -> F:
    """A subroutine that is one of two, by whether the record that it takes first has this field."""

    @wraps(without)
    def chosen(*_arguments: Any) -> None:
        raise TypeError("Only kernels can call it.")

    return cast(F, _declare(chosen, field=field, variants=(without, having)))


def idle_like(function: Callable[..., Any]) -> Callable[..., Any]:
    """A subroutine with the same arguments, which does nothing and gives 0."""
    names = tuple(inspect.signature(function).parameters)
    code = (lambda: 0).__code__.replace(co_argcount=len(names), co_nlocals=len(names), co_varnames=names)
    idle = FunctionType(code, {"__name__": function.__module__})
    idle.__name__ = idle.__qualname__ = f"idle_{function.__name__}"
    return inlined(idle)
