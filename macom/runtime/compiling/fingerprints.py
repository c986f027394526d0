"""Digests of all that numba bakes into a kernel. numba itself looks only at the kernel's own file.

They are taken from the functions and values in memory, so a file that is edited meanwhile misleads nobody.
"""

import dis
import enum
import hashlib
import sys
from functools import cache
from types import CodeType, ModuleType
from typing import Any

import numpy as np

# What comes from these is fixed by their versions, and what comes from this package by its sources.
_LIBRARIES = {"numba", "numpy", *sys.stdlib_module_names}
_PLAIN = (type(None), type(Ellipsis), int, float, complex, str, bytes, np.generic, np.dtype)

# Each kernel's and subroutine's Python function, with the options under which it is compiled.
declared: dict[Any, dict[str, Any]] = {}


class Opaque(Exception):
    """Something may go into a kernel whose changes could not be seen. Such a kernel is not cached."""


def digest(description: object) -> str:
    return hashlib.sha256(repr(description).encode()).hexdigest()


def fingerprint(function: Any, kinds: object = ()) -> str:
    """Covers a kernel, the kinds of its arguments, all that it calls, and every constant that they read."""
    reached, digests = [function], []
    for caller in reached:
        own, callees = _own(caller)
        digests.append((own, [_place(callee, reached) for callee in callees]))
    return digest((digests, _of_kind(kinds)))


def _place(function: Any, reached: list[Any]) -> int:
    if function not in reached:
        reached.append(function)
    return reached.index(function)


@cache
def _own(function: Any) -> tuple[str, list[Any]]:
    """The digest of one function without its callees, and those."""
    reader, code = _Reader(function.__code__), function.__code__
    closure = [cell.cell_contents for cell in function.__closure__ or ()]
    baked = (code, function.__defaults__, function.__kwdefaults__, closure, declared[function])
    parts = (
        function.__module__,
        function.__qualname__,
        reader.value(baked),
        reader.named(function.__globals__, own=True),
    )
    return digest(parts), reader.callees


def _nested(code: CodeType) -> list[CodeType]:
    return [
        code,
        *(each for inner in code.co_consts if isinstance(inner, CodeType) for each in _nested(inner)),
    ]


class _Reader:
    """Describes what one function refers to, in values whose `repr` is the same in every process."""

    def __init__(self, code: CodeType) -> None:
        self.callees: list[Any] = []
        self._codes = _nested(code)
        self._names = sorted({name for each in self._codes for name in each.co_names})
        self._modules: list[ModuleType] = []

    def named(self, namespace: dict[str, Any], own: bool) -> list[object]:
        """Each entry of a module whose name occurs in the function."""
        found: list[object] = []
        for name in filter(namespace.__contains__, self._names):
            try:
                found.append((name, self.value(namespace[name])))
            except Opaque:
                if not own or self._reads_global(name):  # or else a field merely has the same name
                    raise
        return found

    def _reads_global(self, name: str) -> bool:
        steps = (step for code in self._codes for step in dis.get_instructions(code))
        return any(step.argval == name and "ATTR" not in step.opname for step in steps)

    def value(self, value: Any) -> object:
        if isinstance(value, enum.Enum):
            return self.value(type(value)), value.name
        if isinstance(value, _PLAIN):
            return repr(value)
        if isinstance(value, tuple | list):
            return self.value(type(value)), [self.value(entry) for entry in value]
        if isinstance(value, set | frozenset):
            return sorted(repr(self.value(entry)) for entry in value)
        if isinstance(value, dict):
            return self.value(list(value.items()))
        if isinstance(value, np.ndarray):
            return repr(value.dtype), value.shape, value.strides, hashlib.sha256(value.tobytes()).digest()
        if isinstance(value, CodeType):
            arguments = (value.co_argcount, value.co_kwonlyargcount, value.co_varnames, value.co_flags)
            return (
                value.co_code,
                value.co_exceptiontable,
                value.co_names,
                arguments,
                self.value(value.co_consts),
            )
        return self._definition(value)

    def _definition(self, value: Any) -> object:
        if isinstance(value, ModuleType):
            fixed = value.__name__.partition(".")[0] in _LIBRARIES or value.__package__ == __package__
            if fixed or value in self._modules:
                return value.__name__
            self._modules.append(value)
            return self.named(vars(value), own=False)
        name = getattr(value, "__name__", "")
        if callable(value) and (function := getattr(value, "py_func", value)) in declared:
            self.callees.append(function)
            return len(self.callees)
        home = getattr(value, "__module__", "numpy" if isinstance(value, np.ufunc) else "") or ""
        if isinstance(value, type) and issubclass(value, enum.Enum):
            return home, name, self.value([(key, member.value) for key, member in value.__members__.items()])
        if isinstance(value, type) and hasattr(value, "_fields"):
            return home, name, value._fields, self.value(getattr(value, "_field_defaults", None))
        library = sys.modules.get(home) if home.partition(".")[0] in _LIBRARIES else None
        if getattr(library, name, None) is not value:
            raise Opaque(repr(value))
        return home, name


def _of_kind(kind: Any) -> object:
    if isinstance(kind, tuple):
        return [_of_kind(each) for each in kind]
    if isinstance(kind, type):
        return kind.__module__, kind.__qualname__, getattr(kind, "_fields", ())
    if isinstance(kind, np.dtype):
        return _of_dtype(kind)
    if isinstance(kind, int | str):
        return kind
    raise Opaque(repr(kind))


@cache
def _of_dtype(dtype: np.dtype) -> str:
    return digest(dtype)
