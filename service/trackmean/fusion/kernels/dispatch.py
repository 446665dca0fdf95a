"""A call to a kernel: to compiled code if there is any, else to the interpreter or the compiler."""

import functools
import inspect
import logging
import pickle
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import numba
from numba import extending, types
from numba.core import event
from numba.core.registry import CPUDispatcher

from trackmean.fusion.kernels import cache, interpreter

log = logging.getLogger(__name__)

_LONGEST_TURN = 120.0
"""In seconds. A process that holds a kernel's lock for longer may have been suspended."""
_DAMAGE = EOFError, pickle.UnpicklingError
"""What loading raises for a file that a power cut left short or blank."""


class _Thread(threading.local):
    interprets, may_compile, told = True, False, False


_thread = _Thread()
_configuring, _compiling = threading.Lock(), threading.Lock()


class _NotCompiledError(Exception):
    pass


class _Gate(event.Listener):
    """Makes a miss in the cache an exception, where Numba would compile without a word."""

    def on_start(self, started: event.Event) -> None:
        if getattr(started.data["dispatcher"], "is_gated", False) and not _thread.may_compile:
            raise _NotCompiledError

    def on_end(self, _: event.Event) -> None:
        pass


event.register("numba:compile", _Gate())  # type: ignore[no-untyped-call]


class _Callee(CPUDispatcher):
    def get_call_template(self, args: Any, kws: Any) -> Any:
        """Numba would compile it once more for each constant that it is called with."""
        plain = [types.unliteral(kind) for kind in args]  # type: ignore[no-untyped-call]
        return super().get_call_template(plain, kws)


class Kernel(interpreter.Interpretable):
    """Numba reads `py_func` and `targetoptions` when it inlines, as it does a dispatcher's."""

    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        super().__init__(function)
        functools.update_wrapper(self, function)
        self.targetoptions = options | {"nopython": True, "no_cfunc_wrapper": True}

    @functools.cached_property
    def callee(self) -> Any:
        """What other kernels call. It becomes part of them, so it needs no wrapper and no cache."""
        options = self.targetoptions | {"no_cpython_wrapper": True}
        return _Callee(self.py_func, targetoptions=options)

    @functools.cached_property
    def entry(self) -> Any:
        """What Python calls."""
        config: Any = numba.config
        entry = numba.jit(**self.targetoptions)(self.py_func)
        entry.is_gated = True
        with _configuring:
            if folder := cache.folder():
                usual, config.CACHE_DIR = config.CACHE_DIR, str(folder)
                with suppress(RuntimeError):  # It can no longer be written to.
                    entry.enable_caching()
                config.CACHE_DIR = usual
        return entry

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        if named:
            arguments = inspect.signature(self.py_func).bind(*arguments, **named).args
        # A look in the cache would wait for whichever thread is compiling.
        if not _compiling.locked() or self.entry.signatures:
            try:
                return self.entry(*arguments)
            except _NotCompiledError:
                pass
            except _DAMAGE:
                self._discard()
        if _thread.interprets and not cache.is_complete():
            _compile_beside()
            try:
                return interpreter.interpret(self.py_func, arguments)
            except Exception:  # Too slow, or something that only compiled code lets pass.
                log.debug("%s was not interpreted", self.py_func.__name__, exc_info=True)
        if _thread.interprets and not _thread.told:
            _thread.told = True
            log.warning(
                "trackmean is waiting for its kernels to compile: once, for up to a few minutes"
            )
        self._compile(arguments)
        return self.entry(*arguments)

    def _discard(self) -> None:
        name, folder = self.py_func.__name__, cache.folder()
        log.warning("the kernel %s in %s is damaged, and is compiled again", name, folder)
        for path in folder.rglob(f"*.{name}-*.nb[ic]") if folder else ():
            path.unlink(missing_ok=True)

    def _compile(self, arguments: tuple[Any, ...]) -> None:
        """Processes take turns, so none repeats another's work or spoils its index."""
        from filelock import FileLock

        with ExitStack() as stack:
            if folder := cache.folder():
                name = f"{self.py_func.__module__}.{self.py_func.__name__}.lock"
                with suppress(OSError):
                    stack.enter_context(FileLock(folder / name, timeout=_LONGEST_TURN))
            stack.enter_context(_compiling)
            _thread.may_compile = True
            kinds = tuple(map(numba.typeof, arguments))
            try:
                try:
                    self.entry.compile(kinds)
                except _DAMAGE:
                    self._discard()
                    self.entry.compile(kinds)
            except OSError as error:
                log.warning("cannot keep a compiled kernel: %s", error)
            finally:
                _thread.may_compile = False


@extending.typeof_impl.register(Kernel)
def _type_in_a_kernel(kernel: Kernel, _: Any) -> Any:
    return types.Dispatcher(kernel.callee)


def _compile_beside() -> None:
    # Imported here so that a start with a full cache does without it.
    from trackmean.fusion.kernels.background import COMPILER

    if COMPILER.start():
        log.warning(
            "trackmean is compiling its kernels in the background, once; "
            "it runs slower for a minute or two"
        )


def begin_problem() -> None:
    """Each problem may use the interpreter afresh, as long as compiled kernels are on their way."""
    if interpreter.has_been_used():
        from trackmean.fusion.kernels.background import COMPILER

        if COMPILER.is_running:
            interpreter.renew_allowance()
            _thread.told = False


@contextmanager
def compiling_here() -> Iterator[None]:
    """This thread compiles each kernel that it lacks, without a word."""
    before, _thread.interprets = _thread.interprets, False
    try:
        yield
    finally:
        _thread.interprets = before
