"""Subroutines through numba's public interface. They compute the same, but take longer to compile."""

import inspect
from typing import Any

import numba
from numba.extending import overload

from macom.runtime.compiling.fingerprints import declared


def widened(kind: Any) -> Any:
    """The type in which a subroutine takes an argument, so that one translation serves all its callers."""
    return numba.int64 if isinstance(kind, numba.types.Integer) else numba.types.unliteral(kind)


def variant(function: Any, kinds: tuple[Any, ...]) -> Any:
    """The function itself or, if it was made by `by_record`, the one that these arguments choose."""
    options = declared.get(function, {})
    if "variants" not in options:
        return function
    return variant(options["variants"][options["field"] in kinds[0].fields], kinds)


def register(function: Any, _options: dict[str, Any]) -> None:
    names = list(inspect.signature(function).parameters)

    def implementation(*kinds: Any) -> Any:
        narrow = [widened(kind) != numba.types.unliteral(kind) for kind in kinds]
        if not any(narrow):
            return variant(function, kinds)
        # numba can cast only in source code that names each argument.
        passed = (f"_int64({name})" if cast else name for name, cast in zip(names, narrow, strict=True))
        source = f"lambda {', '.join(names)}: _function({', '.join(passed)})"
        return eval(
            source, {"__name__": __name__, "_function": variant(function, kinds), "_int64": numba.int64}
        )

    # Inlining is left to LLVM, since forcing it takes much longer to compile.
    overload(function, jit_options={"_nrt": False, "error_model": "numpy"}, strict=False)(implementation)
