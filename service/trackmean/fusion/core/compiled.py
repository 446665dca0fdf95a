"""How kernels are compiled, and the array types they take."""

from collections.abc import Callable
from typing import TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from trackmean.fusion.kernels.dispatch import Kernel

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

unsigned = cast(Callable[[int], int], np.uint64)
"""Spares an index in an inner loop the check for whether it counts from the end.

Where the index is also computed with, starting its loop at `max(start, 0)` does the same.
"""

Function = TypeVar("Function", bound=Callable[..., object])


def _compile(function: Function, **options: object) -> Function:
    return cast(Function, Kernel(function, {"nogil": True, "error_model": "numpy", **options}))


def kernel(function: Function) -> Function:
    """Compiled, it is cached on disk and runs without the GIL. Until then it is interpreted."""
    return _compile(function)


def merged(function: Function) -> Function:
    """A `kernel` that is compiled as part of each caller.

    Each level of calls compiles all that is below it again. This spares a level above large ones.
    """
    return _compile(function, inline="always")


def small(function: Function) -> Function:
    """A kernel that does not allocate, and so needs no reference counts."""
    return _compile(function, _nrt=False)


def leaf(function: Function) -> Function:
    """A `small` kernel for inner loops, copied into its callers."""
    return _compile(function, _nrt=False, forceinline=True)


def vectorised(function: Function) -> Function:
    """A `leaf` whose sums may be taken in any order, so that they are done several at a time."""
    return _compile(function, _nrt=False, forceinline=True, fastmath={"reassoc", "contract"})
