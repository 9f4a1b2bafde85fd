"""Each value of GTFS-Realtime is handled or named."""

import datetime
from dataclasses import replace

import pytest
from google.transit.gtfs_realtime_pb2 import FeedMessage

from crewplug.api import InputError
from crewplug.inputs.disruptions.closure.changes import with_closure
from crewplug.inputs.disruptions.realtime.changes import with_trip_updates
from crewplug.model.tables import CALLS, TASKS
from support.realtime import DATE, Run, at, feed_of, timetable

TRIPS = {"out": "P 09:00, Q 09:15, R* 09:30, S 09:45, T 10:00", "back": "T 10:30, R 11:00, P 11:30"}
AS_PLANNED = {"out/1": "P 09:00 R 09:30", "out/2": "R 09:30 T 10:00", "back": "T 10:30 P 11:30"}
DAY = timetable(TRIPS)


def feed(*updates, **parts):
    return raw(feed_of(*updates, **parts))


def raw(data):
    return lambda schedule, day: with_trip_updates(schedule, data, "news.pb", day)


def trip(name, *stops, kind="SCHEDULED", **descriptor):
    return {"trip": {"trip_id": name, "schedule_relationship": kind} | descriptor, "stop_time_update": stops}


def late(stop, minutes):
    return {"stop_id": stop, "arrival": {"delay": minutes * 60}, "departure": {"delay": minutes * 60}}


def timed(stop, clock, date=DATE, event="departure"):
    return {"stop_id": stop, event: {"time": at(clock, date)}}


def skipped(*stops):
    return [{"stop_id": stop, "schedule_relationship": "SKIPPED"} for stop in stops]


def copy(name, new, start, *stops, **properties):
    properties = {"trip_id": new, "start_time": start} | properties
    return trip(name, *stops, kind="DUPLICATED") | {"trip_properties": properties}


def differences(run):
    names = run.tasks.keys() | AS_PLANNED.keys()
    return {name: run.tasks.get(name) for name in names if run.tasks.get(name) != AS_PLANNED.get(name)}


NO_DATA_AT_S = {"stop_id": "s", "schedule_relationship": "NO_DATA"}
CASES = {
    "deleted": (trip("out", late("p", 3), kind="DELETED"), {"out/1": None, "out/2": None}),
    "no data": (
        trip("out", late("p", 5), NO_DATA_AT_S),
        {"out/1": "P 09:05 R 09:35", "out/2": "R 09:35 T 10:00"},
    ),
    "no data after a long delay": (
        trip("out", late("p", 50), NO_DATA_AT_S),
        {"out/1": "P 09:50 R 10:20", "out/2": "R 10:20 T 10:50"},
    ),
    "held at a relief": (
        trip("out", timed("r", "09:30", event="arrival") | timed("r", "09:40")),
        {"out/2": "R 09:40 T 10:10"},
    ),
    "turns short": (trip("back", late("t", 4), *skipped("p")), {"back": "T 10:34 R 11:04"}),
    "turns short before a relief": (
        trip("out", *skipped("r", "s", "t")),
        {"out/1": "P 09:00 Q 09:15", "out/2": None},
    ),
    "starts late": (trip("out", *skipped("p")), {"out/1": "Q 09:15 R 09:30"}),
    "starts after a relief": (
        trip("out", *skipped("p", "q", "r")),
        {"out/1": None, "out/2": "S 09:45 T 10:00"},
    ),
    "skips a relief": (trip("out", *skipped("r")), {"out/1": "P 09:00 T 10:00", "out/2": None}),
    "skips another stop": (trip("out", *skipped("q")), {}),
    "skips all but one": (trip("back", *skipped("t", "r")), {"back": None}),
    "duplicated": (
        copy("out", "more", "15:00:00", late("r", 2)),
        {"more/1": "P 15:00 R 15:32", "more/2": "R 15:32 T 16:02"},
    ),
    "added as a copy": (
        trip("back", kind="ADDED", start_time="16:00:00"),
        {"back@16:00:00": "T 16:00 P 17:00"},
    ),
    **{
        kind: (
            trip("more", timed("q", "13:00"), timed("r", "13:10"), timed("t", "13:35"), kind=kind),
            {"more": "Q 13:00 T 13:35"},
        )
        for kind in ("NEW", "ADDED", "UNSCHEDULED")
    },
    "replaced": (
        trip("back", timed("s", "10:50"), timed("r", "11:05"), timed("q", "11:20"), kind="REPLACEMENT"),
        {"back": "S 10:50 Q 11:20"},
    ),
    "replaced by a shorter one": (
        trip("out", timed("p", "09:02"), timed("r", "09:31"), kind="REPLACEMENT"),
        {"out/1": "P 09:02 R 09:31", "out/2": None},
    ),
    "assigned another place": (
        trip("back", {"stop_sequence": 3, "stop_time_properties": {"assigned_stop_id": "q"}}),
        {"back": "T 10:30 Q 11:30"},
    ),
    "on a detour": (
        {
            "trip": {"modified_trip": {"affected_trip_id": "back"}},
            "stop_time_update": [timed("elsewhere", "11:10") | {"stop_sequence": 1}, timed("p", "11:42")],
        },
        {"back": "T 10:30 P 11:42"},
    ),
}


@pytest.mark.parametrize(("update", "expected"), CASES.values(), ids=CASES)
def test_an_update_changes_the_tasks_once(update, expected):
    first = Run(DAY, feed(update))
    assert differences(first) == expected
    again = Run(first.schedule, feed(update))
    assert (again.made, again.tasks) == ([], first.tasks)


@pytest.mark.parametrize(
    "case", [name for name, (_, after) in CASES.items() if after.keys() <= AS_PLANNED.keys()]
)
def test_a_later_feed_takes_an_update_back(case):
    first = Run(DAY, feed(CASES[case][0]))
    second = Run(first.schedule, feed(trip("out", late("p", 0)), trip("back", late("t", 0))))
    assert (second.tasks, second.warnings) == (AS_PLANNED, [])
    assert set(second.schedule.assignments["task_id"].to_pylist()) == AS_PLANNED.keys()


def test_a_short_turn_is_named():
    assert Run(DAY, feed(CASES["turns short"][0])).named("end elsewhere") == [
        "back from T at 10:34 to R at 11:04"
    ]


@pytest.mark.parametrize("case", ["starts late", "starts after a relief", "skips a relief"])
def test_a_skip_stands_once_the_feed_has_dropped_that_stop(case):
    first = Run(DAY, feed(CASES[case][0]))
    assert Run(first.schedule, feed(trip("out", late("t", 0)))).tasks == first.tasks


def test_a_trip_that_skips_every_stop_stays_cancelled_as_the_feed_drops_them():
    first = Run(DAY, feed(trip("out", *skipped(*"pqrst"))))
    assert list(Run(first.schedule, feed(trip("out", *skipped("s", "t")))).tasks) == ["back"]


def test_a_trip_does_not_turn_at_a_place_that_it_only_passes():
    calls = CALLS.table(call | {"passes": call["location_id"] == "S"} for call in DAY.calls.to_pylist())
    assert differences(Run(replace(DAY, calls=calls), feed(trip("out", *skipped("t"))))) == {"out/2": None}


def test_delays_count_from_the_timetable_where_no_calls_are_known():
    first = Run(timetable(TRIPS, with_calls=False), feed(trip("out", late("P", 10))))
    assert differences(Run(first.schedule, feed(trip("out", late("P", 4))))) == {
        "out/1": "P 09:04 R 09:34",
        "out/2": "R 09:34 T 10:04",
    }


def test_a_copy_leaves_its_original_cancelled_and_is_added_once():
    twin = trip("back", kind="ADDED", start_time="18:00:00")
    run = Run(DAY, feed(trip("back", kind="CANCELED"), twin, copy("back", "more", "18:00:00")))
    assert differences(run) == {"back": None, "more": "T 18:00 P 19:00"}
    assert differences(Run(run.schedule, feed(trip("more", kind="CANCELED")))) == {"back": None}


def test_a_new_trip_needs_what_its_route_needs_and_may_end_at_a_new_stop():
    day = timetable(TRIPS, first_calls={"out": {"route_id": "r"}})
    day = replace(day, tasks=TASKS.table(task | {"requires": ["tram"]} for task in day.tasks.to_pylist()))
    update = trip("match", timed("q2", "17:00"), timed("arena", "17:20"), kind="NEW", route_id="r")
    run = Run(day, feed(update, entities=[{"id": "s", "stop": {"stop_id": "q2", "parent_station": "Q"}}]))
    assert differences(run) == {"match": "Q 17:00 arena 17:20"}
    assert run.schedule.tasks.select(["line", "requires"]).to_pylist()[-1] == {
        "line": "1",
        "requires": ["tram"],
    }
    assert run.named("new places") == ["match at arena"]


@pytest.mark.parametrize(
    ("date", "night", "clocks"),
    [
        (datetime.date(2025, 3, 29), "P 24:30, T 26:30", ("24:30", "27:37")),
        (datetime.date(2025, 10, 25), "P 24:30, T 27:30", ("24:30", "26:37")),
        (datetime.date(2025, 3, 30), "P 01:30, T 03:30", ("00:30", "03:37")),
    ],
)
def test_times_are_real_across_a_clock_change(date, night, clocks):
    update = trip("owl", timed("p", clocks[0], date), timed("t", clocks[1], date))
    run = Run(timetable({"owl": night}), feed(update), date=date)
    assert run.tasks == {"owl": night.replace(",", "")[:-1] + "7"}


def test_a_trip_is_found_by_its_route_or_by_the_nearest_run():
    trips = {f"loop@0{hour}:00:00": f"P 0{hour}:00, T 0{hour}:40" for hour in (6, 7, 8)}
    trips |= {"up": "P 12:00, T 13:00", "down": "T 12:00, P 13:00"}
    firsts = {name: {"headway": 60} for name in trips} | {
        "up": {"route_id": "r", "direction_id": "0"},
        "down": {"route_id": "r", "direction_id": "1"},
    }
    updates = (
        trip("loop", kind="UNSCHEDULED", start_time="07:20:00"),
        trip("loop", timed("p", "07:02"), kind="UNSCHEDULED", start_time="06:57:00"),
        trip("", kind="CANCELED", route_id="r", direction_id=1, start_time="12:00:00"),
        trip("", kind="CANCELED", route_id="r", start_time="12:00:00"),
    )
    run = Run(timetable(trips, first_calls=firsts), feed(*updates))
    assert list(run.tasks.values()) == [
        "P 06:00 T 06:40",
        "P 07:02 T 07:42",
        "P 07:20 T 08:00",
        "P 12:00 T 13:00",
    ]
    assert run.named("several trips") == ["route r at 12:00"]


@pytest.mark.parametrize(
    ("stops", "expected"),
    [
        ([timed("p", "15:04", event="arrival")], "P 14:00 P 15:04"),
        ([timed("p", "14:02"), timed("p", "15:04", event="arrival")], "P 14:02 P 15:04"),
        ([timed("p", "15:04", event="arrival") | timed("p", "15:04")], "P 14:00 P 15:04"),
        ([late("p", 2), late("p", 6)], "P 14:02 P 15:06"),
        ([late("p", 2), late("q", 3)], "P 14:02 P 15:03"),
        ([late("p", 2)], "P 14:00 P 15:00"),
    ],
)
def test_a_loops_stop_is_told_apart_without_its_number(stops, expected):
    run = Run(timetable({"ring": "P 14:00, Q 14:20, R 14:40, P 15:00"}), feed(trip("ring", *stops)))
    assert run.tasks == {"ring": expected}
    assert bool(run.warnings) == (stops == [late("p", 2)])


@pytest.mark.parametrize("days", [-6, -1, 1])
def test_a_file_of_another_day_changes_nothing_but_what_it_dates_today(days):
    date = DATE + datetime.timedelta(days)
    updates = trip("out", timed("p", "09:10", date)), trip("back", kind="CANCELED")
    run = Run(DAY, feed(*updates, header={"timestamp": at("08:55", date)}))
    assert (run.made, run.named(f"times are of {date}"), run.named(f"file is of {date}")) == (
        [],
        ["out"],
        ["back"],
    )
    dated = trip("back", kind="CANCELED", start_date=f"{DATE:%Y%m%d}")
    assert Run(DAY, feed(dated, header={"timestamp": at("08:55", date)})).made == [("cancel", "back")]


@pytest.mark.parametrize(("made", "is_applied"), [("00:20", False), ("07:00", True), ("24:20", True)])
def test_a_file_of_the_small_hours_is_of_the_night_that_is_running(made, is_applied):
    news = feed(trip("owl", kind="CANCELED"), header={"timestamp": at(made)})
    assert bool(Run(timetable({"owl": "P 23:50, T 24:50"}), news).made) == is_applied


def test_with_no_date_the_feeds_own_is_named_and_with_no_zone_a_time_is_refused():
    news = feed(trip("back", timed("t", "10:36")))
    run = Run(DAY, news, date=None)
    assert (differences(run), run.named(f"of {DATE}")) == ({"back": "T 10:36 P 11:36"}, None)
    with pytest.raises(InputError, match="needs a `timezone`"):
        Run(DAY, news, zone=None)


def test_of_several_updates_the_newest_counts():
    newer, older = (trip("back", late("t", n)) | {"timestamp": at("10:00") + n} for n in (9, 2))
    run = Run(DAY, feed(newer, older))
    assert (differences(run), run.named("several updates")) == ({"back": "T 10:39 P 11:39"}, ["back"])


def test_a_value_that_the_bindings_do_not_know_is_named_and_not_read_as_scheduled():
    message = FeedMessage.FromString(feed_of(trip("back", late("t", 9)), trip("out", late("p", 9))))
    message.entity[0].trip_update.trip.MergeFromString(bytes([4 << 3, 41]))
    message.entity[1].trip_update.stop_time_update[0].MergeFromString(bytes([5 << 3, 42]))
    run = Run(DAY, raw(message.SerializeToString()))
    assert (run.made, run.named("unknown schedule_relationship")) == ([], ["back has 41", "out at p has 42"])


DETOUR = {"selected_trips": [{"trip_ids": ["back"]}], "service_dates": [f"{DATE:%Y%m%d}"]}
CLOSED = {"pickup_type": "NONE", "drop_off_type": "NONE"}


@pytest.mark.parametrize(
    ("entity", "words", "name"),
    [
        ({"is_deleted": True, "trip_update": trip("back", kind="CANCELED")}, "is_deleted", "e"),
        ({"alert": {"effect": "NO_SERVICE"}}, "alerts", "e"),
        ({"vehicle": {"stop_id": "p"}}, "vehicle positions", "e"),
        ({"trip_modifications": DETOUR}, "detours", "back"),
        ({"trip_update": trip("back", kind="DUPLICATED")}, "trip_properties", "back"),
        ({"trip_update": copy("back", "out", "18:00:00")}, "new id", "out"),
        ({"trip_update": copy("back", "x", "18:00:00", start_date="20250515")}, "date", "x on 2025-05-15"),
        ({"trip_update": trip("x", timed("p", "12:00"), kind="NEW")}, "two stops", "x"),
        ({"trip_update": trip("x", timed("y", "12:00"), timed("z", "13:00"), kind="NEW")}, "lacks", "x"),
        ({"trip_update": trip("back", kind="CANCELED", start_date="soon")}, "YYYYMMDD", "back on soon"),
        ({"trip_update": trip("back", late("t", 2000))}, "12 hours", "back"),
        ({"trip_update": trip("back", late("s", 5))}, "do not call at", "back at s"),
        (
            {"trip_update": trip("back", {"stop_id": "t", "stop_time_properties": CLOSED})},
            "board",
            "back at T",
        ),
    ],
)
def test_what_is_not_used_is_named(entity, words, name):
    run = Run(DAY, feed(trip("out", late("p", 0)), entities=[{"id": "e"} | entity]))
    assert (run.made, run.named(words), len(run.warnings)) == ([], [name], 1)


def test_a_differential_feed_applies_without_what_it_deletes_again():
    updates = trip("out", kind="CANCELED"), trip("back", kind="CANCELED")
    parts = {"header": {"incrementality": "DIFFERENTIAL"}, "entities": [{"id": "0", "is_deleted": True}]}
    run = Run(DAY, feed(*updates, **parts))
    assert (run.made, run.named("DIFFERENTIAL")) == ([("cancel", "back")], None)


@pytest.mark.parametrize(("made", "named"), [("10:00", [["back"]]), ("12:00", [])])
def test_a_cancellation_that_the_feed_drops_stays_and_is_named_until_its_time(made, named):
    first = Run(DAY, feed(trip("back", kind="CANCELED")))
    second = Run(first.schedule, feed(header={"timestamp": at(made)}))
    assert (second.tasks, [line["first"] for line in second.warnings]) == (first.tasks, named)


def test_a_feed_does_not_bring_back_what_a_person_or_a_closure_cancelled():
    def closure(schedule, day):
        return with_closure(schedule, "between P and Q until 10:00", day)

    first = Run(
        DAY, feed(trip("out", kind="CANCELED")), closure, written=[{"action": "cancel", "id": "back"}]
    )
    second = Run(first.schedule, feed(trip("out", late("p", 0)), trip("back", late("t", 0))))
    assert (list(second.tasks), second.named("stay cancelled")) == (["out/2"], ["out/1", "back"])


DELAY = {"action": "delay", "id": "back", "minutes": 10}


@pytest.mark.parametrize("is_same_run", [True, False])
@pytest.mark.parametrize(
    ("written", "update", "expected", "words"),
    [
        ([DELAY], trip("back", late("t", 10)), "T 10:40 P 11:40", None),
        ([DELAY], trip("back", late("t", 0)), "T 10:40 P 11:40", "later times hold"),
        ([DELAY], trip("back", late("t", 25)), "T 10:55 P 11:55", "later times hold"),
        ([DELAY], trip("back", kind="CANCELED"), None, "a person has changed"),
        (
            [{"action": "modify", "id": "back", "end": 42000}],
            trip("back", late("t", 25)),
            "T 10:30 P 11:40",
            "modified",
        ),
        (
            [{"action": "modify", "id": "back", "vehicle": "W"}],
            trip("back", late("t", 1)),
            "T 10:31 P 11:31",
            None,
        ),
        ([{"action": "restore", "id": "back"}], trip("back", kind="CANCELED"), "T 10:30 P 11:30", "restored"),
    ],
)
def test_what_a_person_wrote_is_not_overwritten_in_silence(is_same_run, written, update, expected, words):
    before = DAY if is_same_run else Run(DAY, written=written).schedule
    run = Run(before, feed(update), written=written * is_same_run)
    assert run.tasks.get("back") == expected
    assert [words in line["event"] for line in run.warnings] == [True] * bool(words)


def test_a_person_may_name_the_trips_that_the_same_runs_feed_brings():
    first = Run(DAY, feed(trip("back", kind="CANCELED")))
    news = feed(trip("back", late("t", 0)), copy("back", "more", "18:00:00"))
    run = Run(first.schedule, news, written=[DELAY, DELAY | {"id": "more"}])
    assert differences(run) == {"back": "T 10:40 P 11:40", "more": "T 18:10 P 19:10"}


COUPLED = {"main": "P 09:00, R* 09:30, T 10:00", "wing": "P 09:00 main, R* 09:30, S 09:50"}


@pytest.mark.parametrize(
    ("feeds", "running"),
    [
        ([["main"]], ["main/1", "wing/2"]),
        ([["wing"]], ["main/1", "main/2"]),
        ([["main", "wing"]], []),
        ([["main"], ["wing"]], []),
    ],
)
def test_a_shared_stretch_runs_while_one_of_its_coupled_trips_does(feeds, running):
    schedule = timetable(COUPLED)
    for names in feeds:
        schedule = Run(schedule, feed(*(trip(name, kind="CANCELED") for name in names))).schedule
    assert schedule.tasks["task_id"].to_pylist() == running


def test_a_trip_that_is_coupled_all_the_way_delays_its_train():
    day = timetable({"main": COUPLED["main"], "wing": "P 09:00 main, R 09:30"})
    assert Run(day, feed(trip("wing", late("p", 3)))).tasks["main/1"] == "P 09:03 R 09:33"


@pytest.mark.parametrize(
    ("minutes", "end"),
    [(0, "13:00"), (10, "13:00"), (11, "13:02"), (15, "13:10"), (20, "13:20"), (39, "13:39"), (41, "13:41")],
)
def test_a_delay_before_no_data_is_named_and_moves_the_end_without_a_leap(minutes, end):
    news = feed(trip("up", late("q", minutes), NO_DATA_AT_S))
    run = Run(timetable({"up": "P 12:00, Q 12:20, S 12:30, T 13:00"}), news)
    assert run.tasks == {"up": f"P 12:00 T {end}"}
    assert [line["first"] for line in run.warnings] == [["up"]] * bool(minutes)
    assert Run(run.schedule, news).made == []


def test_a_kept_departure_that_leaves_too_little_time_is_named():
    first = Run(DAY, feed(trip("back", late("t", 50))))
    assert Run(first.schedule, feed(trip("back", late("p", 0)))).named("no predicted departure") == ["back"]


@pytest.mark.parametrize("is_applied", [True, False])
def test_a_copy_moves_to_its_new_start_and_delays_count_from_there(is_applied):
    first, second = feed(copy("out", "x", "15:00:00", late("p", 4))), feed(copy("out", "x", "16:30:00"))
    run = Run(Run(DAY, first).schedule, second) if is_applied else Run(DAY, first, second)
    assert (differences(run), run.warnings) == ({"x/1": "P 16:30 R 17:00", "x/2": "R 17:00 T 17:30"}, [])
    assert Run(run.schedule, second).made == []
    assert Run(run.schedule, feed(trip("x", late("p", 2)))).tasks["x/1"] == "P 16:32 R 17:02"
    assert Run(run.schedule, first).tasks["x/1"] == "P 15:04 R 15:34"


def test_of_two_starts_for_a_copy_the_last_counts_and_another_original_is_named():
    run = Run(DAY, feed(copy("back", "x", "15:00:00"), copy("back", "x", "15:20:00")))
    assert differences(run) == {"x": "T 15:20 P 16:20"}
    assert Run(run.schedule, feed(copy("out", "x", "15:20:00"))).named("keep the stops") == ["x"]


@pytest.mark.parametrize(
    ("stops", "made", "is_whole"),
    [
        ("pq", "08:00", True),
        ("pqr", "08:59", True),
        ("pq", "09:05", False),
        ("r", "09:20", True),
        ("r", "09:35", False),
    ],
)
def test_a_skip_is_taken_back_by_a_file_from_before_it(stops, made, is_whole):
    first = Run(DAY, feed(trip("out", *skipped(*stops))))
    second = Run(first.schedule, feed(trip("out", late("t", 0)), header={"timestamp": at(made)}))
    assert second.tasks == (AS_PLANNED if is_whole else first.tasks)


def test_a_trip_that_skipped_every_stop_runs_in_part_by_a_file_from_before_it():
    first = Run(DAY, feed(trip("back", *skipped(*"trp"))))
    second = Run(first.schedule, feed(trip("back", *skipped("p")), header={"timestamp": at("07:00")}))
    assert differences(second) == {"back": "T 10:30 R 11:00"}


@pytest.mark.parametrize(
    ("stop", "expected"),
    [
        (timed("p", "08:35", event="arrival"), {}),
        (timed("q", "09:12", event="arrival"), {}),
        (timed("r", "09:26", event="arrival"), {"out/1": "P 09:00 R 09:26"}),
        (timed("r", "09:33", event="arrival"), {"out/1": "P 09:00 R 09:33", "out/2": "R 09:33 T 10:03"}),
        (timed("r", "09:28"), {"out/1": "P 09:00 R 09:28", "out/2": "R 09:28 T 09:58"}),
    ],
)
def test_a_train_leaves_early_only_if_its_departure_says_so(stop, expected):
    assert differences(Run(DAY, feed(trip("out", stop)))) == expected


ROUTED = timetable(
    {
        "up": "P 24:10, T 25:00",
        "next": "P 24:40, T 25:30",
        "down": "T 24:10, P 25:00",
        "bus": "P 12:00, Q 13:00",
    },
    first_calls={
        "up": {"route_id": "r", "direction_id": "0"},
        "next": {"route_id": "r", "direction_id": "0"},
        "down": {"route_id": "r", "direction_id": "1"},
        "bus": {"route_id": "b"},
    },
)


@pytest.mark.parametrize(
    ("values", "is_applied", "named"),
    [
        ({"start_time": "24:10:00", "route_id": "r", "direction_id": 0}, True, None),
        ({"start_time": "00:10:00"}, True, None),
        ({"start_time": "24:01:00"}, True, "start_time 24:01 for 24:10"),
        ({"start_time": "24:40:00"}, False, "start_time 24:40 for 24:10"),
        ({"start_time": "17:00:00"}, False, "start_time 17:00 for 24:10"),
        ({"route_id": "r-2"}, True, "route_id r-2 for r"),
        ({"route_id": "b"}, False, "route_id b for r"),
        ({"direction_id": 1}, True, "direction_id 1 for 0"),
        ({"direction_id": 1, "start_time": "24:10:00"}, False, "direction_id 1 for 0"),
    ],
)
def test_values_that_contradict_the_trip_id_are_named(values, is_applied, named):
    run = Run(ROUTED, feed(trip("up", kind="CANCELED", **values)))
    assert run.made == [("cancel", "up")] * is_applied
    assert [line["first"] for line in run.warnings] == [[f"up has {named}"]] * bool(named)


def test_a_copy_whose_original_has_another_route_is_named():
    update = copy("bus", "x", "15:00:00")
    update["trip"]["route_id"] = "r"
    run = Run(ROUTED, feed(update))
    assert (run.tasks["x"], run.named("do not fit")) == ("P 15:00 Q 16:00", ["bus has route_id r for b"])
