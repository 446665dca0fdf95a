"""How kernels are compiled, and the array types they take."""

from collections.abc import Callable
from typing import TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

unsigned = cast(Callable[[int], int], np.uint64)
"""Spares an index in an inner loop the check for whether it counts from the end.

Where the index is also computed with, starting its loop at `max(start, 0)` does the same.
"""

Function = TypeVar("Function", bound=Callable[..., object])


def _compile(function: Function, **options: object) -> Function:
    compiler = numba.njit(cache=True, nogil=True, error_model="numpy", **options)  # type: ignore[call-overload]
    return cast(Function, compiler(function))


def kernel(function: Function) -> Function:
    """Compile on first use, cache on disk, and run without the GIL."""
    return _compile(function)


def small(function: Function) -> Function:
    """A kernel that does not allocate, and so needs no reference counts."""
    return _compile(function, _nrt=False)


def leaf(function: Function) -> Function:
    """A `small` kernel for inner loops, copied into its callers."""
    return _compile(function, _nrt=False, forceinline=True)


def vectorised(function: Function) -> Function:
    """A `leaf` whose sums may be taken in any order, so that they are done several at a time."""
    return _compile(function, _nrt=False, forceinline=True, fastmath={"reassoc", "contract"})
