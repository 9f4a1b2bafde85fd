"""Compiling kernels."""

from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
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


def pausing_to_compile(job: Job) -> AbstractContextManager[Any]:
    """Report each compilation, and stop the clock for it. Loading from the cache is no compilation."""
    entered: list[ExitStack] = []

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            entered.append(ExitStack())
            if len(entered) == 1:  # callees compile inside their caller
                job.report(Progress(stage="compiling"))
                entered[0].enter_context(job.clock.paused())

        def on_end(self, _: object) -> None:
            entered.pop().close()

    return cast(AbstractContextManager[Any], event.install_listener("numba:compile", Listener()))
