"""Private: the command line, one module for each command."""

import gc
import time

STARTED = time.monotonic()  # before the heavy imports, since the time limit covers them


def main() -> None:
    # A run makes many lasting objects and few cycles, so collecting often, or at exit, only costs time.
    gc.set_threshold(100_000)
    from crewplug.cli.app import app

    try:
        app(prog_name="crewplug")
    finally:
        gc.freeze()
