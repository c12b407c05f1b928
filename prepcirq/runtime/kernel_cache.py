"""Compiled kernels on disk, each filed under a hash of all the code that went into it.

Numba's own cache looks only at the date of the kernel's file. It would run stale code after an
edit to a subroutine in another file, and compile again after every reinstall.
"""

import contextlib
import functools
import hashlib
import pickle
import sys
import types
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core import caching, compiler, serialize
from numba.core.runtime import rtsys

from prepcirq.errors import OptionError
from prepcirq.runtime import cache_folder
from prepcirq.runtime.files import write_whole

# A damaged file can fail to load in any of these ways, and is then compiled again.
_UNREADABLE = (OSError, EOFError, pickle.UnpicklingError)


class KernelCache(caching.NullCache):
    """Takes the place of a Numba dispatcher's cache. If nothing can be written, nothing is."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        self._function, self._options = function, options

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            path = self._path(signature, context.codegen())
            payload = path.read_bytes()
            cache_folder.mark_as_used(path)
            rtsys.initialize(context)  # All that loading needs of `context.refresh`, which is slow.
            return compiler.CompileResult._rebuild(context, *pickle.loads(payload))
        except _UNREADABLE:
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:  # It holds addresses of this process.
            return
        path = self._path(signature, compiled.codegen)
        with contextlib.suppress(OSError, OptionError):
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            write_whole(path, serialize.dumps(compiled._reduce()))

    def has(self, signature: Any, context: Any) -> bool:
        return self._path(signature, context.codegen()).exists()

    def claimed(self, signature: Any, context: Any) -> contextlib.AbstractContextManager[None]:
        """Waits while another process compiles this kernel, and then holds others off."""
        path = self._path(signature, context.codegen())
        return contextlib.nullcontext() if path.exists() else cache_folder.making(path)

    def _path(self, signature: Any, codegen: Any) -> Path:
        versions = sys.version, numba.__version__, np.__version__, codegen.magic_tuple()
        parts = repr(signature), versions, _plain(self._options), self._fingerprint
        digest = hashlib.sha256(repr(parts).encode()).hexdigest()[:32]
        return cache_folder.kernels() / f"{self._function.__name__}-{digest}"

    @functools.cached_property
    def _fingerprint(self) -> str:
        return fingerprint(self._function)


def fingerprint(function: Callable[..., Any]) -> str:
    """A hash of a function's code, and of every constant and function of ours that it names."""
    return hashlib.sha256("\n".join(_describe(function, set())).encode()).hexdigest()


def _describe(value: Any, seen: set[int]) -> Iterator[str]:
    yield repr(_plain(getattr(value, "targetoptions", None)))
    value = getattr(value, "py_func", getattr(value, "_defn", value))  # A kernel or an intrinsic.
    if isinstance(value, types.FunctionType | type):
        yield f"{value.__module__}.{value.__qualname__}"
        yield repr(getattr(value, "_fields", None))
        ours = not value.__module__.startswith(("numba", "numpy", "llvmlite"))
        if ours and id(value) not in seen:
            seen.add(id(value))
            members = vars(value).values() if isinstance(value, type) else [value]
            for member in members:
                if isinstance(member, types.FunctionType):
                    yield from _describe_function(member, seen)
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype}{value.shape}{value.tobytes().hex()}"
    elif isinstance(value, tuple | list):
        for item in value:
            yield from _describe(item, seen)
    elif isinstance(value, types.ModuleType):
        yield value.__name__
    elif " at 0x" not in (text := repr(_plain(value))):
        yield text


def _describe_function(function: types.FunctionType, seen: set[int]) -> Iterator[str]:
    codes = list(_nested(function.__code__))
    names = sorted({name for code in codes for name in code.co_names})
    for code in codes:
        constants = [_plain(c) for c in code.co_consts if not isinstance(c, types.CodeType)]
        yield repr((code.co_code, code.co_names, code.co_varnames, constants))
    used = [function.__globals__[name] for name in names if name in function.__globals__]
    used += [cell.cell_contents for cell in function.__closure__ or ()]
    for module in [value for value in used if isinstance(value, types.ModuleType)]:
        if module.__name__.partition(".")[0] == str(function.__module__).partition(".")[0]:
            used += [vars(module)[name] for name in names if name in vars(module)]
    yield from _describe([*used, function.__defaults__], seen)


def _nested(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _nested(constant)


def _plain(value: Any) -> Any:
    """Sets in sorted order, since theirs differs from one process to the next."""
    if isinstance(value, set | frozenset):
        return sorted(map(repr, value))
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return value
