"""Running a kernel as plain Python, for as long as that is quicker than waiting for the compiler.

A kernel's twin is its own code with other globals, which make Python behave as Numba does.
"""

import math
import operator
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from types import FunctionType, SimpleNamespace
from typing import Any

import numpy as np

ALLOWANCE = 15.0
"""The CPU seconds that one problem may spend here."""
# Arguments beyond this would use the allowance up, so they are not tried.
_MOST_BYTES = 6_000_000
_STEPS_BETWEEN_LOOKS = 20_000


class TooSlowError(Exception):
    pass


class _Account(threading.local):
    spent, deadline, steps = 0.0, math.inf, 0


_account = _Account()


def has_been_used() -> bool:
    return _account.spent > 0


def renew_allowance() -> None:
    _account.spent = 0.0


def _metered_range(*bounds: int) -> range:
    steps = range(*bounds)
    _account.steps += len(steps) + 1
    if _account.steps > _STEPS_BETWEEN_LOOKS:
        _account.steps = 0
        if time.thread_time() > _account.deadline:
            raise TooSlowError
    return steps


def _lenient(strict: Callable[..., float], like_c: np.ufunc) -> Callable[..., float]:
    """Gives NaN or infinity instead of raising, as a number that can be divided by zero."""

    def function(*numbers: float) -> Any:
        try:
            return np.float64(strict(*numbers))
        except (ValueError, OverflowError):
            return like_c(*numbers)

    return function


_LIKE_C = {
    name: _lenient(getattr(math, name), getattr(np, "power" if name == "pow" else name))
    for name in ("cos", "exp", "expm1", "hypot", "log", "log1p", "log2", "pow", "sin", "sqrt")
}
_STAND_INS = {
    "math": SimpleNamespace(**vars(math) | _LIKE_C),
    "float": np.float64,
    "range": _metered_range,
    # Sums of signed and unsigned integers are floats in NumPy, and integers in Numba.
    "unsigned": int,
}


class Interpretable:
    """A function whose callers' twins call its twin."""

    def __init__(self, function: Any) -> None:
        self.py_func = function


@cache
def _twin(function: Any) -> Callable[..., Any]:
    names = function.__globals__ | _STAND_INS
    for name in function.__code__.co_names:
        if isinstance(callee := names.get(name), Interpretable):
            names[name] = _twin(callee.py_func)
    return FunctionType(function.__code__, names, argdefs=function.__defaults__)


@cache
def _with_attributes(kind: np.dtype[Any]) -> np.dtype[Any]:
    """Rows whose fields are attributes, and whose integers are widened, as in a kernel."""

    def field(name: str) -> property:
        get = (lambda row: int(row[name])) if kind[name].kind == "i" else operator.itemgetter(name)
        return property(get, lambda row, value: operator.setitem(row, name, value))

    row = type("Row", (np.void,), {name: field(name) for name in kind.names or ()})
    return np.dtype((row, kind))


def _each(value: Any, change: Callable[[Any], Any]) -> Any:
    if not isinstance(value, tuple):
        return change(value)
    return getattr(value, "_make", tuple)([_each(part, change) for part in value])


def _passed_in(value: Any) -> Any:
    if isinstance(value, np.ndarray) and value.dtype.names:
        return value.view(_with_attributes(value.dtype))
    return np.float64(value) if isinstance(value, float) else value


def _passed_out(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value


def _arrays_in(values: Sequence[Any]) -> Iterator[np.ndarray[Any, Any]]:
    for value in values:
        if isinstance(value, tuple):
            yield from _arrays_in(value)
        elif isinstance(value, np.ndarray):
            yield value


def interpret(function: Any, arguments: tuple[Any, ...]) -> Any:
    """If this raises, the arguments are as they were, so the compiled kernel can take over."""
    arrays = list(_arrays_in(arguments))
    if sum(array.nbytes for array in arrays) > _MOST_BYTES:
        _account.spent = ALLOWANCE
    if _account.spent >= ALLOWANCE:
        raise TooSlowError
    saved = [(array, array.copy()) for array in arrays if array.flags.writeable]
    began = time.thread_time()
    _account.deadline = began + ALLOWANCE - _account.spent
    try:
        with np.errstate(all="ignore"):
            return _each(_twin(function)(*_each(arguments, _passed_in)), _passed_out)
    except Exception:
        for array, before in saved:
            array[...] = before
        raise
    finally:
        _account.spent += time.thread_time() - began
