"""Ctrl-C and SIGTERM."""

from __future__ import annotations

import signal
import time
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from crewplug.model.clock import Clock

# `timeout` and process managers often send one request twice, so only a later signal means "at once".
_SECONDS_TO_WRITE = 2
_SECONDS_TO_GIVE_UP = 20  # if checking or writing the plan hangs, one signal must still end the run


class Interrupted(BaseException):
    pass


class _Signals:
    def __init__(self) -> None:
        self.first: int | None = None
        self.has_raised = False
        self._received_at = 0.0
        self._clock: Clock | None = None

    def install(self) -> None:
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, self._handle)

    def hand_to(self, clock: Clock | None) -> None:
        """From now on a signal cancels this clock, so that the best plan is written. With None, it exits."""
        self._clock = clock

    def _handle(self, number: int, _: object) -> None:
        if self.first is None:
            self.first, self._received_at = number, time.monotonic()
            if self._clock:
                self._clock.cancel("signal")
                if hasattr(signal, "alarm"):
                    signal.signal(signal.SIGALRM, self._handle)
                    signal.alarm(_SECONDS_TO_GIVE_UP)
                return
        elif time.monotonic() < self._received_at + _SECONDS_TO_WRITE:
            return
        self.has_raised = True
        raise Interrupted


signals = _Signals()
