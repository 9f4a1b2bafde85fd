"""Changes from flags, a later timetable, realtime updates and closures."""

from pathlib import Path

import pytest
from structlog.testing import capture_logs

from crewplug.api import InputError, format_time
from support.files import rows, summary, write_files
from support.formats import GTFS, MONDAY, load, put
from support.realtime import feed_of

FIVE_PAST_EIGHT = 1709535900  # in Brussels, on the sample's Monday


def changes_of(schedule):
    def words(row):
        times = (format_time(row[end]) for end in ("start", "end") if row[end] is not None)
        return filter(
            None, (row["action"], row["id"], row["from_location"], row["to_location"], *times, row["vehicle"])
        )

    return [" ".join(words(row)) for row in schedule.changes.to_pylist()]


def test_absences_add_to_the_other_changes_and_are_repeated_from_the_store(crewplug, shuttle):
    crewplug("run", shuttle, "--absent", "S1, D1")
    assert (summary()["absent_duties"], summary()["uncovered"]) == (2, 2)
    assert "same" in crewplug("repeat", "--out", "again").stdout
    assert (
        "--absent, column id, value 'S2': unknown"
        in crewplug("run", shuttle, "--absent", "S2", status=2).stderr
    )


def stop(**cells):
    return {"trip": {"trip_id": "007"}, "stop_time_update": [cells]}


@pytest.mark.parametrize(
    ("update", "expected"),
    [
        (
            stop(stop_id="A", departure={"time": FIVE_PAST_EIGHT}),
            ["modify 007/1 08:05 08:25", "modify 007/2 08:27 08:45"],
        ),
        (
            stop(stop_sequence=2, arrival={"delay": 600}, departure={"delay": 480}),
            ["modify 007/1 08:00 08:30", "modify 007/2 08:30 08:48"],
        ),
        (stop(stop_id="B2", departure={"delay": 0}), []),
        (stop(stop_id="C", schedule_relationship="SKIPPED"), ["cancel 007/2"]),
        (
            stop(stop_id="A", departure={"delay": 60})
            | {"trip": {"trip_id": "007", "schedule_relationship": "CANCELED"}},
            ["cancel 007/1", "cancel 007/2"],
        ),
        ({"trip": {"trip_id": "bus"}, "delay": 120}, ["modify bus 09:02 09:32"]),
        ({"trip": {"trip_id": "bus", "start_date": "20240305"}, "delay": 120}, []),
    ],
)
def test_trip_updates_become_changes(update, expected):
    Path("updates.pb").write_bytes(feed_of(update))
    assert changes_of(load(put("feed", GTFS), date=MONDAY, realtime="updates.pb")) == expected


def test_updates_apply_to_an_output_too_and_unknown_trips_are_reported(crewplug):
    crewplug("convert", put("feed", GTFS), "--date", MONDAY)
    Path("updates.pb").write_bytes(
        feed_of(stop(stop_id="B1", arrival={"time": FIVE_PAST_EIGHT + 1200}), {"trip": {"trip_id": "7"}})
    )
    with capture_logs() as logs:
        assert changes_of(load("out", realtime="updates.pb")) == [
            "modify 007/1 08:00 08:25",
            "modify 007/2 08:27 08:45",
        ]
    assert [(line["event"], line["first"]) for line in logs if "first" in line] == [
        ("left out updates for unknown trips", ["7"])
    ]


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("no trains between Brook and Cliff and Bay from 08:30 to 13:01", ["007", "008"]),
        ("No trains between C and B from 8:40 to 1:00 PM", []),
        ("between A and B from 23:00 to 08:10", []),
        ("between amber and brook", ["007", "bus", "008"]),
    ],
)
def test_a_closure_cancels_the_tasks_that_pass_it_then(words, expected):
    schedule = load(put("feed", GTFS), "[gtfs]\nrelief_points = []", date=MONDAY, closure=[words])
    assert changes_of(schedule) == [f"cancel {name}" for name in expected]


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("A to B is shut", "expected the form"),
        ("between Ambre and B", "the nearest is 'amber'"),
        ("between A and B from ten to six", "expected a time"),
    ],
)
def test_a_closure_that_cannot_be_read_says_why(words, said):
    with pytest.raises(InputError, match=said):
        load(put("feed", GTFS), date=MONDAY, closure=[words])


HEADER = "task_id,from_location,to_location,start,end,vehicle,trip_id\n"
EARLIER = (
    "1,A,B,06:00,07:00,V,\n2,B,A,07:10,08:00,V,\n3,A,B,09:00,10:00,V,\n4,B,A,10:10,11:00,V,\n5,A,C,12:00,14:00,V,\n"
    "6a,C,B,15:00,16:00,V,6\n6b,B,A,16:00,17:00,V,6\n"
)


def test_a_later_timetable_is_compared_although_its_ids_have_changed(crewplug, here):
    duties = "duty_id,kind,start_location,end_location,start,end\nS,standby,A,A,05:00,12:00\n"
    day = write_files(
        here / "day", tasks=HEADER + EARLIER, duties=duties, assignments="duty_id,task_id,role\n"
    )
    later = (
        "2,A,B,06:00,07:00,W,\n1,B,A,07:10,08:00,W,\n4,A,B,09:05,10:05,W,\n"
        "9,A,B,12:00,13:00,W,\n8,C,A,15:00,17:00,W,\n3,A,B,20:00,21:00,W,\n"
    )
    Path("later.csv").write_text(HEADER + later)
    assert changes_of(load(day, timetable="later.csv")) == [
        "cancel 4-old",
        "modify 4 09:05 10:05",
        "modify 9 B 13:00",
        "add 3 A B 20:00 21:00 V",
    ]
    assert changes_of(load(day, timetable=day)) == []


def test_a_later_export_in_another_format_changes_only_what_differs(crewplug, example):
    (example / "changes.csv").unlink()
    crewplug("convert", example, "--export", "tods", "--out", "later")
    crewplug("convert", example, "--timetable", "later")
    assert not Path("out/changes.csv").exists()
    write_files(example, changes="action,id\ncancel,7031\n")
    crewplug("run", example, "--export", "hastus", "--out", "later", "--time-limit", 600)
    (example / "changes.csv").unlink()
    crewplug("convert", example, "--timetable", "later")
    assert {(action, name.partition("/")[0]) for action, name in rows("out/changes.csv", "action", "id")} == {
        ("cancel", "7031")
    }
