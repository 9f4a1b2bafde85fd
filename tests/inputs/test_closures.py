"""Which track a closure means, and when."""

import datetime
from dataclasses import replace

import pytest

from crewplug.api import InputError
from crewplug.inputs.disruptions.closure.changes import with_closure
from crewplug.model.tables import CALLS
from support.realtime import Run, timetable


def close(trips, words, **options):
    return Run(timetable(trips), lambda schedule, day: with_closure(schedule, words, day), **options)


def cancelled(trips, words, **options):
    return sorted(name for _, name in close(trips, words, **options).made)


RING = {
    "ring": "P 12:00, Q* 12:05, R* 12:10, S* 12:15, T* 12:20, P 12:25",
    "shuttle": "S 13:00, T 13:05",
}
TWO_LINES = {
    "north": "P 09:00, N 09:10, Q 09:20",
    "south": "P 10:00, S 10:12, Q 10:25",
    "south back": "Q 11:00, S 11:12, P 11:25",
}
LINE = {"slow": "P 09:00, Q 09:10, R 09:20, S 09:30, T 09:40", "fast": "T 11:00, P 11:32"}


@pytest.mark.parametrize(
    ("trips", "words", "expected"),
    [
        (RING, "between P and Q", ["ring/1"]),
        (RING, "between R and P", ["ring/1", "ring/2"]),
        (RING, "between P and Q via S", ["ring/2", "ring/3", "ring/4", "ring/5", "shuttle"]),
        (
            {"near": "P 09:00, Q 09:05", "far": "Q 10:00, R 10:10, S 10:20, P 10:30"},
            "between P and Q",
            ["near"],
        ),
        (TWO_LINES, "between P and Q via S", ["south", "south back"]),
        (
            {name: TWO_LINES[name] for name in ("north", "south back")},
            "between P and Q",
            ["north", "south back"],
        ),
        (LINE | {"short": "Q 12:00, R 12:10"}, "between P and T", ["fast", "short", "slow"]),
        (LINE, "between P and T direct", ["fast"]),
        (LINE, "between Q and R", ["fast", "slow"]),
        (LINE, "between Q and R from 11:00 to 11:10", []),
        (LINE, "between Q and R from 11:20", ["fast"]),
        (
            {"a": "P 09:00, Q 09:10", "b": "Q 10:00, R 10:10", "c": "R 11:00, S 11:10"},
            "between P and R",
            ["a", "b"],
        ),
    ],
)
def test_a_closure_takes_only_the_track_that_it_means(trips, words, expected):
    assert cancelled(trips, words) == expected


@pytest.mark.parametrize(
    ("trips", "said"),
    [
        (TWO_LINES, 'P-N-Q or P-S-Q; after the places, add "via N" or "via S"'),
        ({"ring": "P 12:00, N 12:05, Q 12:10, S 12:15, P 12:20"}, "P-N-Q or Q-S-P"),
        ({f"{a}{b}": f"{a} 09:00, {b} 09:10" for a in "PQ" for b in "NS"}, "P-N-Q or P-S-Q"),
    ],
)
def test_two_lines_that_fit_as_well_are_both_named(trips, said):
    with pytest.raises(InputError, match=said):
        close(trips, "between P and Q")


def test_a_train_that_does_not_call_is_named_and_is_left_where_it_has_another_line():
    assert close(LINE, "between Q and R").named("seem to pass") == ["fast"]
    run = close(LINE | {"coast": "P 14:00, C 14:20, T 14:40"}, "between Q and R")
    assert (run.made, run.named("may pass")) == ([("cancel", "slow")], ["fast"])
    restored = [{"action": "restore", "id": "fast"}]
    assert cancelled(LINE, "between Q and R", written=restored) == ["slow"]


def test_a_timetable_that_lists_passing_points_shows_a_non_stop_train_to_be_on_another_line():
    day = timetable(LINE)
    calls = CALLS.table(call | {"passes": call["location_id"] == "S"} for call in day.calls.to_pylist())
    run = Run(replace(day, calls=calls), lambda schedule, day: with_closure(schedule, "between Q and R", day))
    assert (run.made, run.named("may pass")) == ([("cancel", "slow")], ["fast"])


def test_a_closure_sees_the_tasks_as_the_other_changes_leave_them():
    trips = {"early": "P 09:00, Q 09:20", "within": "P 10:30, Q 10:50", "gone": "P 10:10, Q 10:30"}
    move = {"from_location": "Q", "to_location": "P", "start": 37000, "end": 38000}
    written = [
        {"action": "delay", "id": "early", "minutes": 60},
        {"action": "delay", "id": "within", "minutes": 60},
        {"action": "cancel", "id": "gone"},
        {"action": "add", "id": "more"} | move,
    ]
    assert cancelled(trips, "between P and Q from 10:00 to 11:00", written=written) == ["early", "more"]


NIGHT = {
    "dawn": "P 05:00, Q 05:20",
    "late": "P 23:30, Q 23:50",
    "owl": "Q 25:30, P 25:50",
    "last": "P 27:10, Q 27:20",
}
ALL_NIGHT = NIGHT | {"first": "Q 01:30, P 01:50"}


@pytest.mark.parametrize(
    ("trips", "times", "expected"),
    [
        (NIGHT, "from 23:00 to 02:00", ["late", "owl"]),
        (NIGHT, "from 01:00 to 02:00", ["owl"]),
        (NIGHT, "from 05:10 to 05:10", ["dawn", "last", "late", "owl"]),
        (NIGHT, "from 00:00 to 24:00", ["dawn", "late"]),
        (NIGHT, "until 02:00", ["dawn", "late", "owl"]),
        (ALL_NIGHT, "from +01:00 to 02:00", ["first"]),
        (ALL_NIGHT, "from 25:00 to 02:00", ["owl"]),
    ],
)
def test_a_closures_times_are_placed_on_the_service_day(trips, times, expected):
    assert cancelled(trips, f"between P and Q {times}") == expected


@pytest.mark.parametrize(
    ("trips", "times", "said"),
    [
        (ALL_NIGHT, "from 01:00 to 02:00", r"\+01:00 for this morning, or 25:00 for tonight"),
        (NIGHT, "from 02:00 to 10:00", r"\+02:00 for this morning, or 26:00 for tonight"),
        (NIGHT, "from 26:00 to 25:00", "an end after the start"),
    ],
)
def test_times_that_fit_two_readings_or_none_are_refused(trips, times, said):
    with pytest.raises(InputError, match=said):
        close(trips, f"between P and Q {times}")


@pytest.mark.parametrize(
    ("date", "until", "expected"),
    [((2025, 3, 29), "03:30", ["late", "owl"]), ((2025, 10, 25), "02:30", ["last", "late", "owl"])],
)
def test_a_closure_ends_by_the_clock_when_the_clocks_change(date, until, expected):
    assert cancelled(NIGHT, f"between P and Q from 23:00 to {until}", date=datetime.date(*date)) == expected
