"""How kernels are compiled and run."""

from collections.abc import Callable
from typing import TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., object])


def kernel(function: _Function) -> _Function:
    """Compile an entry point that Python calls. It is cached on disk and releases the GIL."""
    return cast(_Function, numba.njit(cache=True, nogil=True)(function))


def step(function: _Function) -> _Function:
    """Compile a function that only kernels call.

    Keep it in its kernel's file: Numba's cache does not notice a change to another file.
    """
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(_Function, numba.njit(**options)(function))
