"""Loading the engine on a second core, while DuckDB stores the schedule."""

import sys
from contextlib import suppress
from importlib import import_module
from threading import Thread

# After each query the main thread waits this long for the interpreter. At Python's 5 ms, nothing is gained.
_SWITCH_SECONDS = 0.0002


def preload_engine() -> None:
    sys.setswitchinterval(_SWITCH_SECONDS)
    Thread(target=_load, name="preloading").start()


def _load() -> None:
    with suppress(Exception):  # a solver that needs the engine meets the error again, and is named with it
        import_module("crewplug.engine")
