"""Compiling kernels, and caching them where that is possible."""

import hashlib
import os
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from functools import cache
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numpy.typing import NDArray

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
    folder = _cache_folder()
    # numba reads its cache folder at decoration, so other users of numba are not affected.
    before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder or "")
    try:
        return cast(F, numba.njit(nogil=True, cache=folder is not None, error_model="numpy")(function))
    finally:
        numba.config.CACHE_DIR = before


def inner(function: F) -> F:
    """A compiled function that only kernels call. It cannot allocate, so it counts no references."""
    options = {"_nrt": False, "forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(F, numba.njit(error_model="numpy", **options)(function))


def while_compiling(context: Callable[[], AbstractContextManager[None]]) -> AbstractContextManager[Any]:
    """Run each compilation inside `context()`. Loading from the cache is no compilation."""
    entered: list[ExitStack] = []

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            entered.append(ExitStack())
            if len(entered) == 1:  # callees compile inside their caller
                entered[0].enter_context(context())

        def on_end(self, _: object) -> None:
            entered.pop().close()

    return cast(AbstractContextManager[Any], event.install_listener("numba:compile", Listener()))


@cache
def _cache_folder() -> Path | None:
    """Named after the whole engine's source, since numba misses edits to a callee in another file."""
    here = Path(__file__).parent
    sources = (path.read_bytes() for path in sorted(here.glob("*.py")))
    digest = hashlib.sha256(
        b"".join(source for source in sources if b"@kernel" in source or b"@inner" in source)
    )
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111 never raises
    for base in (numba.config.CACHE_DIR, here / "__pycache__", Path(user_cache, "crewplug")):
        folder = Path(base, f"kernels-{digest.hexdigest()[:16]}")
        if base and not str(base).startswith("~") and _is_writable(folder):
            return folder
    return None


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True
