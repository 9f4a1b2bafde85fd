"""A run's clock, and its shares."""

from crewplug.api import Clock


def test_cancelling_a_share_cancels_the_whole_run_and_the_first_reason_stays():
    clock = Clock(3600)
    one, other = clock.share(0.5), clock.share(0.9).share(0.5)
    assert [(c.expired, c.cancel_reason) for c in (clock, one, other)] == [(False, None)] * 3
    one.cancel("signal")
    clock.cancel()
    assert [(c.expired, c.cancel_reason) for c in (clock, one, other)] == [(True, "signal")] * 3


def test_a_pause_inside_a_pause_counts_once(monkeypatch):
    now = [100.0]
    monkeypatch.setattr("crewplug.model.clock.time", type("Time", (), {"monotonic": lambda: now[0]}))
    clock = Clock(60)
    with clock.paused():
        with clock.share(0.5).paused():
            now[0] += 10
        now[0] += 5
        assert clock.remaining == 60
    clock.reserve(20)
    assert (clock.elapsed, clock.remaining) == (15, 40)
