"""How kernels are compiled and run."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np

from unpop.background import interruptibly
from unpop.model.stop import Stop, Stopped
from unpop.solver import bundle

Records: TypeAlias = Any
"""A NumPy structured array. Compiled code reads a field as ``records[i].field``."""

wide = cast(Callable[[Any], int], np.int64)
"""Makes a value a plain 64-bit integer. Numba compiles a step again for every type it is passed."""

_Function = TypeVar("_Function", bound=Callable[..., object])
_Value = TypeVar("_Value")
_INTERRUPTIBLE_FROM = 200_000
_KERNELS: list[Any] = []


def kernel(function: _Function) -> _Function:
    """Compile an entry point that Python calls. It is cached on disk and releases the GIL."""
    # Numba's cache notices neither a change to a step in another file nor bounds checks being
    # turned on. It does name its files after the function, so the name carries both.
    digest = hashlib.sha256(str(numba.config.BOUNDSCHECK).encode())
    for source in sorted(_step_sources(function.__globals__, set()) | {__file__, bundle.__file__}):
        digest.update(Path(source).read_bytes())
    function.__qualname__ += f"_{digest.hexdigest()[:8]}"
    _KERNELS.append(numba.njit(cache=True, nogil=True, no_cfunc_wrapper=True)(function))
    return cast(_Function, _KERNELS[-1])


def is_cached(package: str) -> bool:
    """Whether every kernel that a package has defined is compiled, here or on disk."""
    return all(
        compiled.signatures
        or any(Path(compiled.stats.cache_path).glob(f"*{compiled.__qualname__}-*.nbc"))
        for compiled in _KERNELS
        if compiled.__module__.startswith(package)
    )


def lean_step(function: _Function) -> _Function:
    """Compile a function that only kernels call.

    It must allocate nothing, which lets it skip Numba's costly reference counting.
    """
    return _compile_step(function, _nrt=False)


def inline_step(function: _Function) -> _Function:
    """A lean step for a hot loop, where even passing it a tuple of arrays would cost too much."""
    return _compile_step(function, _nrt=False, forceinline=True)


def _compile_step(function: _Function, **options: bool) -> _Function:
    compile_it = numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **options)
    return cast(_Function, compile_it(function))


def _step_sources(scope: dict[str, Any], found: set[str]) -> set[str]:
    """The files of the compiled functions that a module can reach."""
    for value in scope.values():
        if numba.extending.is_jitted(value) and value.py_func.__code__.co_filename not in found:
            found.add(value.py_func.__code__.co_filename)
            _step_sources(value.py_func.__globals__, found)
    return found


def run(call: Callable[[], _Value], stop: Stop, size: int) -> _Value:
    """Call a kernel that polls ``stop.flag``, and raise :class:`Stopped` if it was cut short.

    On a small input it ends too soon to need interrupting.
    """
    value = call() if size < _INTERRUPTIBLE_FROM else interruptibly(call, stop)
    if stop.is_set():
        raise Stopped
    return value
