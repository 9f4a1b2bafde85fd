"""Ctrl-C and SIGTERM during a run."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager

from crewplug.model.job import Clock


@contextmanager
def stop_on_signal(clock: Clock) -> Iterator[None]:
    """The first signal ends the search, so that the best plan so far is written. A second one exits."""

    def handle(number: int, _: object) -> None:
        if clock._signal:
            raise SystemExit(128 + number)
        clock._signal = number

    earlier = {number: signal.signal(number, handle) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
