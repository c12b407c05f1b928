"""Numba's compiler without the work that it repeats, since a first command waits for all of it.

Numba optimises a function and makes machine code of it, and does both again within each caller, at
every depth. Here a subroutine is only linked, and the kernel that calls it is optimised once.
"""

import contextlib
from collections.abc import Iterator
from typing import Any

from numba.core import codegen, compiler, errors, typed_passes, types, untyped_passes

# The passes for comprehensions and for expressions of whole arrays.
_MAKING_ARRAYS = (untyped_passes.InlineClosureLikes, typed_passes.NopythonRewrites)
_call_types: dict[tuple[Any, ...], Any] = {}


class KernelCompiler(compiler.Compiler):
    def define_pipelines(self) -> list[Any]:
        (pipeline,) = super().define_pipelines()
        if not self.state.flags.nrt:
            pipeline.passes = [each for each in pipeline.passes if each[0] not in _MAKING_ARRAYS]
            pipeline.finalize()
        return [pipeline]


class _LinkedOnly(codegen.JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class SubroutineCompiler(KernelCompiler):
    def compile_extra(self, function: Any) -> Any:
        context = self.state.targetctx
        self.state.library = _LinkedOnly(context.codegen(), function.__qualname__)
        self.state.flags.no_compile = True
        # A caller finds the code by its entry point, which need not be callable.
        compiled = super().compile_extra(function)._replace(entry_point=object())
        context.insert_user_function(compiled.entry_point, compiled.fndesc, [compiled.library])
        return compiled


class _NoColours:
    code = errmsg = filename = indicate = highlight = reset = str


@contextlib.contextmanager
def remembering_call_types() -> Iterator[None]:
    """Numba tries all its rules anew for every `+` and `[]`, and colours each failure's message.

    Hold its compiler lock meanwhile, so that other people's functions are compiled as ever.
    """
    builtin: Any = types.BaseFunction
    resolve, colours = builtin.get_call_type, errors.termcolor

    def remembered(function: Any, context: Any, arguments: Any, keywords: Any) -> Any:
        key = function, *arguments
        if not keywords and key in _call_types:
            return _call_types[key]
        signature = resolve(function, context, arguments, keywords)
        # A function that Numba implements in Python is compiled with each caller's options.
        if not keywords and function.get_impl_key(signature) is function.typing_key:
            _call_types[key] = signature
        return signature

    builtin.get_call_type, errors.termcolor = remembered, _NoColours
    try:
        yield
    finally:
        builtin.get_call_type, errors.termcolor = resolve, colours
