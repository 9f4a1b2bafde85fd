"""Private: the command line, one module for each command."""

import gc
import os
import signal
import sys
import threading
import time
from contextlib import suppress

from crewplug.cli.signals import Interrupted, signals

STARTED = time.monotonic()  # before the heavy imports, since the time limit covers them


def main() -> None:
    # A run makes many lasting objects and few cycles, so collecting often, or at exit, only costs time.
    gc.set_threshold(1_000_000)
    try:
        signals.install()
        from crewplug.cli.app import app

        app(prog_name="crewplug")
    except BaseException as end:
        status = end.code if isinstance(end, SystemExit) else None
        if signals.has_raised:  # a library may have turned `Interrupted` into an error of its own
            with suppress(OSError, Interrupted):
                print(f"stopped by {signal.Signals(signals.first or 0).name}", file=sys.stderr)
        if signals.first and (signals.has_raised or isinstance(status, int)):
            _exit_now(128 + signals.first)
        if isinstance(status, int) and any(thread.name == "solver" for thread in threading.enumerate()):
            _exit_now(status)
        raise
    finally:
        gc.freeze()


def _exit_now(status: int) -> None:
    """Without waiting for threads, which may be deep inside a compiler or a solver."""
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError):
            stream.flush()
    os._exit(status)
