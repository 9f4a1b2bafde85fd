"""How the engine's inner loops, its *kernels*, are compiled with numba, and the array types that they share.

This is crewplug's own, from no paper. Compiling is a one-off, so it does not count towards the time limit.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import intrinsic
from numpy.typing import NDArray

from crewplug.engine.kernel_cache import KernelCache
from crewplug.model.job import Job, Progress

F = TypeVar("F", bound=Callable[..., Any])
Floats = NDArray[np.float64]
Ints = NDArray[np.int32]
Flags = NDArray[np.bool_]
Records = NDArray[Any]

NONE = -1  # an index that points nowhere
EPSILON = 1e-6


def record(**fields: str) -> np.dtype[Any]:
    """The type of an array of records, whose fields kernels read by name."""
    return np.dtype(list(fields.items()), align=True)


def kernel(function: F) -> F:
    """A compiled function that Python calls. It lets other threads run."""
    compiled = numba.njit(nogil=True, error_model="numpy")(function)
    compiled._cache = KernelCache(function)
    return cast(F, compiled)


def inner(function: F) -> F:
    """A compiled function that only kernels call. It cannot allocate, so it counts no references."""
    options = {"_nrt": False, "forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(F, numba.njit(error_model="numpy", **options)(function))


@intrinsic  # type: ignore[untyped-decorator]
def claim(_: Any, counter: Any) -> Any:
    """In compiled code: a number that no other thread gets, from an array that holds the next one."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = context.make_array(counter)(context, builder, arguments[0]).data
        return builder.atomic_rmw("add", first, context.get_constant(counter.dtype, 1), "monotonic")

    return counter.dtype(counter), generate


class _Compilations(event.Listener):  # type: ignore[misc]
    """Pauses the clocks of the jobs under way while numba compiles something that they wait for.

    numba compiles one function at a time in the whole process, so every job waits for a kernel of crewplug's.
    Any other function, such as a plugin's own, pauses only the job in whose thread it is compiled.
    """

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._depth = 0  # callees compile inside their caller
        self._is_kernel = False
        self._jobs: dict[ExitStack, tuple[Job, threading.Thread]] = {}  # by the stack that holds its pause

    @contextmanager
    def following(self, job: Job) -> Iterator[None]:
        pause = ExitStack()
        try:
            with self._lock:
                self._jobs[pause] = job, threading.current_thread()
                if self._depth and self._is_kernel:
                    _pause(job, pause)
            yield
        finally:
            with self._lock, pause:
                self._jobs.pop(pause, None)

    def on_start(self, started: Any) -> None:
        with self._lock:
            self._depth += 1
            if self._depth > 1:
                return
            self._is_kernel = isinstance(getattr(started.data["dispatcher"], "_cache", None), KernelCache)
            for pause, (job, thread) in self._jobs.items():
                if self._is_kernel or thread is threading.current_thread():
                    _pause(job, pause)

    def on_end(self, _: object) -> None:
        with self._lock:
            self._depth = max(0, self._depth - 1)
            if not self._depth:
                for pause in self._jobs:
                    pause.close()


def _pause(job: Job, until_closed: ExitStack) -> None:
    job.report(Progress(stage="compiling"))
    until_closed.enter_context(job.clock.paused())


_COMPILATIONS = _Compilations()
event.register("numba:compile", _COMPILATIONS)


def pausing_to_compile(job: Job) -> AbstractContextManager[None]:
    """Report each compilation, and stop the clock for it. Loading from the cache is no compilation."""
    return _COMPILATIONS.following(job)
