"""A thread for work that may fail to end, and that can then be abandoned."""

import ctypes
import os
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar, copy_context
from typing import Any, Generic, TypeVar

T = TypeVar("T")

_STACK_BYTES = 16 << 20  # compiling recurses deeply, and some systems give a thread half a megabyte

_process_lock = threading.Lock()  # for the stack size and the hook, which all runs in the process share
_owns_streams: ContextVar[bool] = ContextVar("owns_streams", default=True)


class _Abandoned(BaseException):
    pass


class SolverThread(Generic[T]):
    """Runs `work` inside a `with` block, and puts what it returns or raises into `outcome`."""

    def __init__(self, work: Callable[[], T]) -> None:
        self.outcome: Future[T] = Future()
        self._work, self._exits = work, ExitStack()
        self._thread = threading.Thread(
            target=copy_context().run, args=[self._run], name="solver", daemon=True
        )
        self._hook: _HookThatHidesAbandoning | None = None
        self._restore_streams: Callable[[], None] = lambda: None

    def __enter__(self) -> "SolverThread[T]":
        if _owns_streams.get():
            self._restore_streams = self._exits.enter_context(_holding_streams())
        return self

    def __exit__(self, *error: object) -> None:
        self._exits.close()

    def start(self) -> None:
        with _process_lock:
            usual = threading.stack_size(_STACK_BYTES)
            try:
                self._thread.start()
            finally:
                threading.stack_size(usual)

    def ends_within(self, seconds: float) -> bool:
        # In Python 3.11, a join that Ctrl-C interrupts marks a thread as ended while it still runs.
        if has_ended := bool(wait([self.outcome], seconds).done):
            self._thread.join()
        return has_ended

    def abandon(self) -> None:
        """Raise an exception in the thread. Left to run, it would take half of the interpreter's time."""
        with _process_lock:
            if not self.outcome.done():
                sys.unraisablehook = self._hook = _HookThatHidesAbandoning(sys.unraisablehook)
                ctypes.pythonapi.PyThreadState_SetAsyncExc(
                    ctypes.c_ulong(self._thread.ident or 0), ctypes.py_object(_Abandoned)
                )
        self._restore_streams()

    def _run(self) -> None:
        with suppress(_Abandoned):
            try:
                value = self._work()
            except BaseException as error:
                self.outcome.set_exception(error)
            else:
                self.outcome.set_result(value)
        with suppress(_Abandoned), _process_lock:
            if self._hook:
                self._hook.retire()


class _HookThatHidesAbandoning:
    """In a finaliser or a library's callback `_Abandoned` is dropped, with a meaningless traceback."""

    def __init__(self, usual: Callable[[Any], object]) -> None:
        self.usual, self.is_needed = usual, True

    def __call__(self, dropped: Any) -> None:
        if dropped.exc_type is not _Abandoned:
            self.usual(dropped)

    def retire(self) -> None:
        """Put the program's own hook back, once no abandoned thread is left."""
        self.is_needed = False
        while isinstance(hook := sys.unraisablehook, _HookThatHidesAbandoning) and not hook.is_needed:
            sys.unraisablehook = hook.usual


@contextmanager
def leaving_streams_alone() -> Iterator[None]:
    """For a run inside another program, which may itself redirect stdout and stderr at any time."""
    token = _owns_streams.set(False)
    try:
        yield
    finally:
        _owns_streams.reset(token)


@contextmanager
def _holding_streams() -> Iterator[Callable[[], None]]:
    """Gives a function that restores stdout and stderr. Pyomo, for one, diverts them while it solves."""
    streams, copies = (sys.stdout, sys.stderr), dict[int, int]()

    def restore() -> None:
        sys.stdout, sys.stderr = streams
        for descriptor, copy in copies.items():
            os.dup2(copy, descriptor)

    descriptors = {1, 2}
    for stream in streams:
        with suppress(AttributeError, OSError, ValueError):  # it is no file
            descriptors.add(stream.fileno())
    with ExitStack() as exits:
        for descriptor in descriptors:
            with suppress(OSError):  # it is closed
                copies[descriptor] = os.dup(descriptor)
                exits.callback(os.close, copies[descriptor])
        yield restore
