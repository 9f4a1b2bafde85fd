"""The two-file HASTUS layout, read and written."""

from pathlib import Path

import pytest

from crewplug.api import format_time
from crewplug_adapters.hastus.times import parse_hastus_time
from support.files import rows, write_files
from support.hastus import export
from support.seeds import thorough

RELIEF = (
    ["wk;1;101;C01-28;08:00;09:00;A;C;5;t1"],
    [
        "wk;1;101;07:45;08:00;A;A;Sign-on;",
        "wk;1;101;08:00;08:25;A;B;Operator;01-28",
        "wk;1;102;08:25;09:00;B;C;Operator;C 01-28",
    ],
)


@pytest.fixture
def read(crewplug):
    """An export's tasks, each with its driver. The other tables are left in `out`."""

    def convert(*files, config=""):
        crewplug("convert", export(*files, config) if files else "export", "--adapter", "hastus")
        drivers = {
            task: duty
            for duty, task, role in rows("out/assignments.csv", "duty_id", "task_id", "role")
            if role == "drive"
        }
        columns = ("task_id", "from_location", "to_location", "start", "end")
        return [" ".join((*task, drivers.get(task[0], "-"))) for task in rows("out/tasks.csv", *columns)]

    return convert


def duties(*columns):
    return rows("out/duties.csv", "duty_id", *columns)


@pytest.mark.parametrize(
    ("text", "time"),
    [
        *{"25:10": "25:10", "2510": "25:10", "545": "05:45", "-0:01": "-00:01", "8h21": "08:21"}.items(),
        *{"545a": "05:45", "1130p": "23:30", "1201a": "00:01", "1201p": "12:01", "5:45P": "17:45"}.items(),
        *{"1201x": "24:01", "130x": "25:30", "1159b": "-00:01", "23'59": "-00:01"}.items(),
    ],
)
def test_every_time_notation(text, time):
    assert format_time(parse_hastus_time(text)) == time


@pytest.mark.parametrize("text", ["45", "1375", "1330p", "25'00"])
def test_what_is_no_time_is_refused(text):
    with pytest.raises(ValueError, match="such as 25:10"):
        parse_hastus_time(text)


def test_a_relief_on_the_way_makes_two_tasks(read):
    assert read(*RELIEF) == ["t1/1 A B 08:00 08:25 101", "t1/2 B C 08:25 09:00 102"]
    assert duties("start_location", "end_location", "start", "end")[0] == ("101", "A", "B", "07:45", "08:25")


def test_two_reliefs_and_a_stretch_with_no_driver(read):
    pieces = [
        "wk;1;1;08:00;08:20;A;B;Operator;V",
        "wk;1;2;08:18;08:30;B;C;Operator;V",
        "wk;1;3;08:40;08:50;D;E;Operator;V",
    ]
    assert read(["wk;1;1;V;08:00;09:00;A;F;5;t"], pieces) == [
        "t/1 A B 08:00 08:20 1",
        "t/2 B C 08:20 08:30 2",
        "t/3 C D 08:30 08:40 -",
        "t/4 D E 08:40 08:50 3",
        "t/5 E F 08:50 09:00 -",
    ]


def test_a_trip_of_no_length_at_a_relief_stays_with_its_run(read):
    trips = ["wk;1;101;C01-28;08:25;08:25;B;B;pull;t1", "wk;1;102;C01-28;08:25;08:25;B;B;;t2"]
    assert read(trips, RELIEF[1]) == ["t1 B B 08:25 08:25 101", "t2 B B 08:25 08:25 102"]


def test_runs_match_without_leading_zeros_or_an_area_and_ids_stay_distinct(read):
    pieces = [
        "wk;1;007;08:00;09:00;A;A;Operator;U",
        "wk;1;5;08:00;09:00;A;A;Operator;V",
        "wk;2;5;08:00;09:00;A;A;Operator;W",
    ]
    trips = ["wk;;7;U;08:00;09:00;A;A;;a", "wk;1;05;V;08:00;09:00;A;A;;b", "wk;2;5;W;08:00;09:00;A;A;;c"]
    assert [task.split()[-1] for task in read(trips, pieces)] == ["007", "1-5", "2-5"]


@pytest.mark.parametrize("order", [1, -1])
def test_a_report_that_wraps_at_midnight(read, order):
    steps = [
        "wk;1;1;22:00;00:10;A;B;Operator;V",
        "wk;1;1;00:50;02:00;B;A;Operator;V",
        "wk;1;1;02:00;02:10;A;A;Sign-off;",
    ]
    trips = ["wk;1;1;V;23:40;00:10;A;B;;a", "wk;1;1;V;00:50;02:00;B;A;;b"]
    assert read(trips, steps[::order]) == ["a A B 23:40 24:10 1", "b B A 24:50 26:00 1"]
    assert duties("start", "end") == [("1", "22:00", "26:10")]


def test_a_long_gap_wraps_only_where_the_evening_comes_first(read):
    evening, morning = "22:00;23:50;A;A;Operator;V", "04:00;06:00;A;A;Operator;V"
    trip = "wk;1;1;V;22:00;23:50;A;A;5;t1"
    read([trip], [f"wk;1;1;{evening}", f"wk;1;1;{morning}", f"wk;1;2;{morning}", f"wk;1;2;{evening}"])
    assert duties("start", "end") == [("1", "22:00", "30:00"), ("2", "04:00", "23:50")]


def test_standby_in_each_of_its_forms(read):
    steps = [
        "wk;1;1;05:00;13:00;A;A;rad;",
        "wk;1;2;05:00;13:00;A;A;Operator;wad-12",
        "wk;1;3;05:00;13:00;A;A;Operator;V",
    ]
    trips = [
        "wk;1;2;Cwad-12;05:00;13:00;A;A;wad;a",
        "wk;1;3;V;05:00;08:00;A;A;rad;b",
        "wk;1;3;V;08:00;13:00;A;A;Radial;c",
    ]
    assert read(trips, steps) == ["c A A 08:00 13:00 3"]
    assert duties("kind") == [("1", "standby"), ("2", "standby"), ("3", "regular")]


MOVES = (
    ["wk;1;1;CV;08:00;09:00;B;C;5;t"],
    [
        "wk;1;1;07:40;08:00;A;B;Deadhead to;",
        "wk;1;1;08:00;09:00;B;C;Operator;V",
        "wk;1;1;09:00;09:25;C;A;Travel from;",
    ],
)


def test_a_deadhead_is_a_task_and_paid_travel_is_a_transfer(read):
    assert read(*MOVES) == ["t B C 08:00 09:00 1", "deadhead-CV-0740 A B 07:40 08:00 1"]
    assert rows("out/transfers.csv", "from_location", "to_location", "minutes") == [("C", "A", "25")]


def test_side_tables_add_to_the_export(read):
    write_files(
        export(*MOVES),
        locations="location_id,canteen\nB,true",
        transfers="from_location,to_location,minutes\nC,A,10",
    )
    read()
    assert rows("out/locations.csv", "location_id", "canteen") == [("B", "true"), ("A", ""), ("C", "")]
    assert rows("out/transfers.csv", "minutes") == [("10",)]


def test_a_deadhead_goes_back_as_an_activity_of_its_new_driver(crewplug, read):
    folder = export(MOVES[0], [*MOVES[1], "wk;1;9;05:00;13:00;A;A;wad;"])
    crewplug("run", write_files(folder, changes="action,id\nabsent,1"), "--export", "hastus", "--out", "back")
    assert rows("back/trips.csv", "run_id", "trip_id", separator=";") == [("9", "t")]
    crewplug("convert", "back")
    assert rows("out/assignments.csv", "duty_id", "task_id") == [("9", "t"), ("9", "deadhead-CV-0740")]
    assert duties("kind", "start", "repaired_start") == [("9", "standby", "05:00", "07:25")]


def test_one_of_several_schedules_must_be_picked(crewplug, read):
    files = RELIEF[0], [*RELIEF[1], "sun;1;101;09:00;17:00;A;A;wad;"]
    assert "one of: sun (1 rows), wk (4 rows)" in crewplug("check", export(*files), status=2).stderr
    assert read(*files, config="[hastus]\nschedule = 'sun'") == []
    assert duties("kind") == [("101", "standby")]


def test_a_sites_own_names_are_read_and_written(crewplug, read):
    config = """[hastus]
        trips_file = "fahrten.txt"
        columns = { run_id = "Dienst" }
        trip_columns = { start_time = "Ab" }
        activities = { Lenken = "drive" }
        places = { B1 = "B", B2 = "B" }"""
    steps = [
        "wk;1;1;08:00;08:25;A;B1;Lenken;V",
        "wk;1;2;08:30;09:00;B2;C;Lenken;V",
        "wk;1;9;05:00;13:00;A;B;wad;",
    ]
    folder = export(["wk;1;1;V;08:00;08:25;A;B1;5;a", "wk;1;2;V;08:30;09:00;B2;C;5;b"], steps, config)
    for old, new, start in (
        ("trips.csv", "fahrten.txt", "Ab"),
        ("activities.csv", "activities.csv", "pce_time_start"),
    ):
        text = (folder / old).read_text().replace("run_id", "Dienst").replace("start_time", start)
        (folder / old).unlink()
        (folder / new).write_text(text)
    assert read() == ["a A B 08:00 08:25 1", "b B C 08:30 09:00 2"]
    crewplug("run", write_files(folder, changes="action,id\nabsent,1"), "--export", "hastus", "--out", "back")
    assert rows("back/fahrten.txt", "Dienst", "Ab", "end_place", separator=";")[0] == ("9", "08:00", "B1")
    assert ("9", "Lenken") in rows("back/activities.csv", "Dienst", "activity_type", separator=";")
    crewplug("check", "back")


def test_faults_name_the_exports_own_rows(crewplug):
    trips = [
        "wk;1;103;V;08:00;09:00;A;C;5;t1",
        "wk;1;101;X;08:00;08:10;A;A;5;t2",
        "wk;1;;X;08:00;08:10;A;A;5;t2",
    ]
    steps = [*RELIEF[1], "wk;1;102;10:00;09:00;C;C;Yoga;"]
    assert crewplug("check", export(trips, steps), status=2).stderr.split("input\n")[1].splitlines() == [
        "  activities.csv, row 5, column activity_type, value 'Yoga': "
        "unknown; expected a usual activity, or its meaning under [hastus.activities]",
        "  activities.csv, row 5, column end_time, value '09:00': expected no earlier than the start, 10:00",
        "  trips.csv, row 2, column run_id, value '103': "
        "expected one run of the activities file in area 1, but none match",
        "  trips.csv, row 3, column block_id, value 'X': "
        "expected run 101 to have a piece on this block at 08:00",
        "  trips.csv, row 4, column task_id, value 't2': expected once, but is a repeat of trips.csv, row 3",
    ]


def test_modifying_a_cut_trip_asks_for_one_of_its_tasks(crewplug):
    folder = write_files(export(*RELIEF), changes="action,id,end\nmodify,t1,09:10")
    assert "is a trip; expected one of its tasks: t1/1, t1/2" in crewplug("run", folder, status=2).stderr


def contents(folder):
    """The schedule, less the columns in which the adapter notes where it came from."""
    return {
        name: sorted(
            [item for item in row.items() if not item[0].startswith("hastus_")] for row in rows(path)
        )
        for name in ("tasks", "duties", "assignments", "locations", "transfers", "uncovered")
        if (path := Path(folder, f"{name}.csv")).exists()
    }


def test_unchanged_duties_are_written_as_they_were_read(crewplug, example):
    crewplug("run", example, "--export", "hastus", "--export", "tables", "--time-limit", 600)
    changed = {duty for duty, flag in rows("out/activities.csv", "duty_id", "changed") if flag == "true"}

    def steps(folder):
        columns = ("run_id", "activity_type", "activity_name", "start_time", "end_time")
        found = [
            [cell.strip() for cell in row]
            for row in rows(Path(folder, "activities.csv"), *columns, separator=";")
        ]
        return {(*row[:3], *map(parse_hastus_time, row[3:])) for row in found if row[0] not in changed}

    assert {step[0] for step in steps(example) ^ steps("out/hastus")} == {"104", "117", "121", "130"}
    crewplug("convert", "out", "--adapter", "hastus", "--out", "back")
    assert contents("back") == contents("out")


@thorough
def test_the_manhattan_export_is_the_manhattan_case(crewplug, shared):
    assert "1,222 duties and 11,391 tasks" in crewplug("convert", shared / "data" / "hastus-manhattan").stdout

    def work(folder):
        moves = rows(
            folder / "tasks.csv", "task_id", "from_location", "to_location", "start", "end", "vehicle"
        )
        tasks = {task[0]: task[1:] for task in moves}
        outlines = rows(
            folder / "duties.csv", "duty_id", "kind", "start_location", "end_location", "start", "end"
        )
        return set(outlines), {
            (duty, tasks[task]) for duty, task in rows(folder / "assignments.csv", "duty_id", "task_id")
        }

    assert work(Path("out")) == work(shared / "cases" / "manhattan-40")


def test_a_trips_file_that_lost_its_rows_is_refused(crewplug):
    error = crewplug("run", export([], RELIEF[1]), status=2).stderr
    assert "trips.csv: has no trips; expected those that run 101 drives" in error


def test_a_run_that_lost_its_trips_is_named(crewplug):
    folder = export(RELIEF[0], [*RELIEF[1], "wk;1;103;10:00;11:00;A;A;Operator;C01-29"])
    assert "no trips runs=1 first=103" in crewplug("convert", folder).stderr
