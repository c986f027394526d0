"""Keeping kernels on disk, in place of numba's cache, which a damaged file or a second process upsets.

There is one file for each kind of arguments, named by a digest of all that its code depends on.
"""

import os
import pickle
import sys
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numpy as np
import platformdirs
from llvmlite import binding

from macom.runtime.compiling import cache_files, machine_code
from macom.runtime.compiling.fingerprints import digest, fingerprint

_FOLDER = "NUMBA_CACHE_DIR"
_SHARED = "shared-"


@cache
def _toolchain() -> str:
    """A digest of what turns functions into code, this package included, and of the processor."""
    versions = (sys.version, machine_code.numba_version(), llvmlite.__version__, np.__version__)
    settings = sorted(own for own in os.environ.items() if own[0].startswith("NUMBA_") and own[0] != _FOLDER)
    files = [*sorted(Path(__file__).parent.glob("*.py")), *filter(Path.exists, [Path(".numba_config.yaml")])]
    processor = binding.get_process_triple(), binding.get_host_cpu_name(), binding.get_host_cpu_features()
    return digest((versions, settings, [path.read_bytes() for path in files], processor))


def _folders(source: str) -> list[Path]:
    """The user's cache folder and, in case that cannot be written, Python's own beside the source."""
    chosen = os.environ.get(_FOLDER) or platformdirs.user_cache_dir("macom", appauthor=False)
    return [Path(chosen, "kernels"), Path(source).parent / "__pycache__" / "kernels"]


def _key(function: Any, kinds: object) -> str:
    return f"{function.__name__.strip('<>')}-{digest((fingerprint(function, kinds), _toolchain()))[:32]}"


def _read(source: str, key: str) -> machine_code.Code:
    """With the shared subroutines that it calls made ready."""
    if (content := cache_files.read(_folders(source), key)) is None:
        raise LookupError(key)
    code: machine_code.Code = pickle.loads(content)
    for name in code.needs:
        if name.startswith(_SHARED):
            load_shared(name)
    return code


def load(function: Any, kinds: object) -> Any:
    """The compiled kernel. Raises if it is not to be had."""
    return machine_code.as_function(_read(function.__code__.co_filename, _key(function, kinds)), function)


def save(function: Any, kinds: object, result: Any) -> None:
    """Keep the result of numba's compilation."""
    content = machine_code.packed(result, result.fndesc.llvm_cpython_wrapper_name)
    cache_files.write(_folders(function.__code__.co_filename), _key(function, kinds), content)


def shared_name(function: Any, kinds: object) -> str:
    """What the kernels call a shared subroutine by."""
    return _SHARED + _key(function, kinds)


def load_shared(name: str) -> None:
    """Make it known to the linker. Raises if it is not to be had."""
    if not binding.address_of_symbol(name):
        binding.add_symbol(name, machine_code.link(_read(__file__, name))[0])


def save_shared(name: str, result: Any) -> None:
    cache_files.write(_folders(__file__), name, machine_code.packed(result, result.fndesc.llvm_func_name))
