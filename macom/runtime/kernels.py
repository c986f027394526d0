"""The one way to declare a compiled loop: cached on disk, free of the GIL, and never stale.

Importing numba takes longer than a small solve, so that waits until something has to be compiled.
"""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property, update_wrapper
from typing import Any, TypeVar, cast

from macom.runtime.compiling.arguments import kind_of
from macom.runtime.compiling.fingerprints import declared

F = TypeVar("F", bound=Callable[..., Any])

before_compiling: list[Callable[[], None]] = []
_readying = threading.RLock()


def internals_allowed() -> bool:
    """MACOM_NUMBA_INTERNALS=0 keeps to numba's public interface, without even trying the rest."""
    return os.environ.get("MACOM_NUMBA_INTERNALS", "").strip() != "0"


class _Kernel:
    """It takes all its arguments by position. A cache that fails, in whatever way, only means compiling."""

    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        update_wrapper(self, function)
        self.py_func, self._compiled = function, dict[object, Callable[..., Any]]()
        declared[function] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **options}

    def __call__(self, *arguments: Any) -> Any:
        kinds = kind_of(arguments)
        if (compiled := self._compiled.get(kinds)) is None:
            with _readying:
                compiled = self._compiled.get(kinds) or self._loaded(kinds) or self._made(kinds, arguments)
                self._compiled[kinds] = compiled
        return compiled(*arguments)

    @cached_property
    def _dispatcher(self) -> Any:
        import numba

        return numba.njit(**declared[self.py_func])(self.py_func)

    @property
    def _numba_type_(self) -> Any:
        """What numba takes it for when another kernel calls it."""
        import numba

        return numba.typeof(self._dispatcher)

    def _loaded(self, kinds: object) -> Any:
        with suppress(Exception):
            from macom.runtime.compiling import caching

            return caching.load(self.py_func, kinds) if internals_allowed() else None

    def _made(self, kinds: object, arguments: tuple[Any, ...]) -> Any:
        for prepare in before_compiling[::-1]:
            prepare()
        import numba

        signature = tuple(map(numba.typeof, arguments))
        compiled = self._dispatcher.compile(signature)
        if internals_allowed():
            with suppress(Exception):
                from macom.runtime.compiling import caching

                caching.save(self.py_func, kinds, self._dispatcher.overloads[signature])
        return compiled


def kernel(function: F) -> F:
    """Compile a function on its first call."""
    return cast(F, _Kernel(function, {}))


def kernel_with(**options: Any) -> Callable[[F], F]:
    """`kernel`, with further options for `numba.njit`."""
    return lambda function: cast(Any, _Kernel(function, options))


@contextmanager
def announcing_compilation(announce: Callable[[], None]) -> Iterator[None]:
    """Call `announce` once if a kernel has to be compiled, which takes long enough to need a word."""
    due = [announce]

    def once() -> None:
        if due:
            due.pop()()

    before_compiling.append(once)
    try:
        yield
    finally:
        before_compiling.remove(once)
