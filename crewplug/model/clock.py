"""A run's time limit, and the way to cancel a run."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager


class Clock:
    """The time left for solving. Any thread may `cancel` it, and it then expires at once."""

    def __init__(self, seconds: float, started: float | None = None) -> None:
        self._started = time.monotonic() if started is None else started
        self._deadline = self._started + seconds
        self._paused_at: float | None = None
        self._cancel_reason: str | None = None

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._started

    @property
    def remaining(self) -> float:
        return 0.0 if self.cancel_reason else max(0.0, -overrun(self))

    @property
    def expired(self) -> bool:
        return self.remaining <= 0

    @property
    def cancel_reason(self) -> str | None:
        """None unless the clock was cancelled."""
        return self._cancel_reason

    def cancel(self, reason: str = "cancelled") -> None:
        """End the search, so that the run gives its best plan so far with `reason` as its `stop_reason`."""
        self._cancel_reason = self._cancel_reason or reason

    def reserve(self, seconds: float) -> None:
        """Expire this much sooner, to leave time for work that comes after the search."""
        self._deadline -= seconds

    @contextmanager
    def paused(self) -> Iterator[None]:
        """For one-off compilation, which is outside the time limit."""
        if self._paused_at:
            yield
            return
        self._paused_at = began = time.monotonic()
        try:
            yield
        finally:
            self._deadline += time.monotonic() - began
            self._paused_at = None

    def share(self, share: float) -> Clock:
        """A clock that expires after this share of the time left, or with this one."""
        return _Share(self, self.remaining * (1 - share), self._started)


class _Share(Clock):
    def __init__(self, whole: Clock, left_over: float, started: float) -> None:
        super().__init__(0, started)
        self._whole, self._left_over = whole, left_over

    @property
    def remaining(self) -> float:
        return max(0.0, self._whole.remaining - self._left_over)

    @property
    def cancel_reason(self) -> str | None:
        return self._whole.cancel_reason

    def cancel(self, reason: str = "cancelled") -> None:
        self._whole.cancel(reason)

    def reserve(self, seconds: float) -> None:
        self._whole.reserve(seconds)

    @contextmanager
    def paused(self) -> Iterator[None]:
        with self._whole.paused():
            yield


def overrun(clock: Clock) -> float:
    """The seconds since a run's own clock reached its limit. They are negative before then."""
    return (clock._paused_at or time.monotonic()) - clock._deadline
