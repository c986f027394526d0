"""Subroutines through numba's internals: translated once, and optimised only with the caller on top."""

import os
from contextlib import suppress
from functools import cache
from typing import Any

from llvmlite import binding
from numba import types
from numba.core import cgutils, codegen, compiler, typed_passes, untyped_passes
from numba.core.registry import cpu_target
from numba.core.typing import templates
from numba.extending import lower_builtin

from macom.runtime.compiling import caching
from macom.runtime.compiling.fingerprints import declared
from macom.runtime.compiling.overloading import variant, widened

# They serve array expressions and other things that no subroutine has, and take a tenth of the time.
_IDLE_PASSES = (
    *(untyped_passes.WithLifting, untyped_passes.InlineInlinables, untyped_passes.DeadBranchPrune),
    *(untyped_passes.RewriteSemanticConstants, typed_passes.NopythonRewrites),
)
# Every pass writes out its arguments' types, and the machine's runs to pages.
types.Record.__repr__ = cache(types.Record.__repr__)


class _Translator(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [own for own in pipeline.passes if own[0] not in _IDLE_PASSES]
        pipeline.finalize()
        return [pipeline]


class _Compact(codegen.JITCodeLibrary):
    def add_ir_module(self, module: Any) -> None:
        # The machine's loops run once or twice. Unrolled and vectorised they are slower, and slow to compile.
        for function in module.functions:
            if not function.is_declaration:
                function.attributes.add("optsize")
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        """Without numba's round before it, which prunes reference counts."""
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)


class _LinkedOnly(_Compact):
    """Code that is never run by itself. The kernel on top links it, and then all that it calls."""

    def finalize(self) -> None:
        self.with_callees = list(dict.fromkeys([self, *self._linking_libraries]))
        self._finalized = True


@cache
def _translated(function: Any, arguments: tuple[Any, ...], inline: bool, returns: Any = None) -> Any:
    """Only a shared one is told what it `returns`."""
    chosen, flags = variant(function, arguments), compiler.Flags()
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    flags.nrt, flags.error_model = False, "numpy"
    flags.forceinline = declared.get(chosen, {}).get("inline", inline)
    typing, target = cpu_target.typing_context, cpu_target.target_context
    library = (_Compact if returns else _LinkedOnly)(target.codegen(), function.__name__)
    library.enable_object_caching()
    return compiler.compile_extra(typing, target, chosen, arguments, returns, flags, {}, library, _Translator)


@cache
def _shared(function: Any, arguments: tuple[Any, ...], returns: Any) -> str:
    """The name under which the linker finds it: loaded if it can be, and else compiled."""
    name, plain = "", types.Number | types.Array | types.Record  # their names say all
    with suppress(Exception):
        kinds = tuple(own.name if isinstance(own, plain) else own for own in arguments)
        caching.load_shared(name := caching.shared_name(function, kinds))
        return name
    result = _translated(function, arguments, False, returns)
    address = result.library.get_pointer_to_function(result.fndesc.llvm_func_name)
    if name:
        with suppress(Exception):
            caching.save_shared(name, result)
    binding.add_symbol(name := name or os.urandom(16).hex(), address)
    return name


def register(function: Any, options: dict[str, Any]) -> None:
    inline, shared = options.get("inline", False), options.get("shared", False)
    returns = types.boolean if options.get("returns") is bool else types.none

    class Typing(templates.AbstractTemplate):
        key = function

        def generic(self, arguments: tuple[Any, ...], _keywords: Any) -> Any:
            wide = tuple(map(widened, arguments))
            return returns(*wide) if shared else _translated(function, wide, inline).signature

    templates.infer_global(function, types.Function(Typing))

    @lower_builtin(function, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        if not shared:
            result = _translated(function, signature.args, inline)
            result.library.finalize()
            context.add_linking_libs(result.library.with_callees)
            return context.call_internal(builder, result.fndesc, signature, arguments)
        convention, name = context.call_conv, _shared(function, signature.args, returns)
        kind = convention.get_function_type(returns, signature.args)
        callee = cgutils.get_or_insert_function(builder.module, kind, name)
        status, value = convention.call_function(builder, callee, returns, signature.args, arguments)
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return value
