"""A compiled kernel as bytes, and as a function again. This needs numba's internals.

The code holds its own wrapper for Python. So of numba it needs only the three modules in C, which load in a
millisecond. Each kernel is linked by itself, so that no names can clash.
"""

import builtins
import ctypes
import pickle
import re
import sys
from functools import cache
from importlib import machinery, util
from pathlib import Path
from typing import Any, NamedTuple

from llvmlite import binding

_LOADS_ALONE = (0, 68)  # up to this version, `_provide_helpers` is known to do all that is needed
_linkers: list[Any] = []  # each owns its code


class Code(NamedTuple):
    """An object file, the names of its entry and of its slot for `constants`, and the names that it needs."""

    content: bytes
    entry: str
    environment: str
    constants: list[Any]
    needs: list[str]


def packed(result: Any, entry: str) -> bytes:
    """Raises if the code would not serve in another process."""
    library = result.library
    if result.lifted or library.has_dynamic_globals:
        raise ValueError("The code holds addresses.")
    module = library._final_module
    needs = [own.name for own in (*module.functions, *module.global_variables) if own.is_declaration]
    code = Code(
        library._get_compiled_object(),
        entry,
        result.target_context.get_env_name(result.fndesc),
        list(result.environment.consts),
        [name for name in needs if not name.startswith("llvm.")],
    )
    return pickle.dumps(code)


def _numba_folder() -> Path:
    spec = util.find_spec("numba")
    assert spec and spec.origin
    return Path(spec.origin).parent


@cache
def numba_version() -> str:
    return str(re.findall(r'"version": "(.+)"', (_numba_folder() / "_version.py").read_text())[0])


def _module_in_c(name: str) -> Any:
    """One of numba's, without the packages around it. A later import finds it loaded, and shares it."""
    if (full := f"numba.{name}") in sys.modules:
        return sys.modules[full]
    spec = machinery.PathFinder.find_spec(full, [str(_numba_folder().joinpath(*name.split(".")[:-1]))])
    assert spec and spec.loader
    spec.loader.exec_module(module := util.module_from_spec(spec))
    sys.modules.pop(full, None)
    return module


def _ready_numba() -> None:
    """Have numba itself provide what its code needs, which takes 0.6 s."""
    import numba

    numba.core.registry.cpu_target.target_context.refresh()


@cache
def _provide_helpers() -> Any:
    """Tell the linker where they are. Gives the module that makes Python functions."""
    if tuple(map(int, numba_version().split(".")[:2])) > _LOADS_ALONE:
        _ready_numba()
        return _module_in_c("_dynfunc")
    helpers, functions, memory = map(_module_in_c, ("_helperlib", "_dynfunc", "core.runtime._nrt_python"))
    memory.memsys_use_cpython_allocator()
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    addresses = {f"numba_{name}": at for name, at in (helpers.c_helpers | functions.c_helpers).items()}
    addresses |= {name if name[0] == "_" else f"NRT_{name}": at for name, at in memory.c_helpers.items()}
    addresses |= {f"PyExc_{name}": id(own) for name, own in vars(builtins).items() if name.endswith("Error")}
    for name, address in (addresses | {"_Py_NoneStruct": id(None)}).items():
        binding.add_symbol(name, address)
    return functions


def link(code: Code) -> tuple[int, int]:
    """The addresses of its entry and its slot. Raises if it cannot be linked."""
    _provide_helpers()
    target = binding.Target.from_triple(binding.get_process_triple()).create_target_machine(jit=True)
    _linkers.append(linker := binding.create_mcjit_compiler(binding.parse_assembly(""), target))
    if not all(map(binding.address_of_symbol, code.needs)):
        _ready_numba()
    if not all(map(binding.address_of_symbol, code.needs)):
        raise LookupError("The code calls something that is not there.")  # the linker would abort
    linker.add_object_file(binding.ObjectFileRef.from_data(code.content))
    linker.finalize_object()
    places = linker.get_function_address(code.entry), linker.get_global_value_address(code.environment)
    if not all(places):
        raise LookupError("The code lacks its entry.")
    return places


def as_function(code: Code, function: Any) -> Any:
    """A kernel, which was compiled from this function."""
    (entry, slot), functions = link(code), _provide_helpers()
    environment = functions.Environment(function.__globals__)
    environment.consts[:] = code.constants
    ctypes.c_void_p.from_address(slot).value = id(environment)
    return functions.make_function(sys.modules[__name__], function.__name__, "", entry, environment, ())
