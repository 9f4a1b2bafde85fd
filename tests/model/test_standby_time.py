"""Planned time that is neither driving nor a break: standby, and personal work such as training."""

from pathlib import Path

import pytest

from support.files import rows, summary, write_files
from support.formats import cells, duties_of, load
from support.hastus import export, warnings
from support.seeds import first_case_usually

RULES = "[rules]\nsign_on = 10\nsign_off = 10\nmin_connection = 5\nmax_without_break = 240\n"
# Run 1 drives, stands by for three hours, and drives again. Run 2's trip lies in those hours.
TRIPS = [
    "wk;;1;V;06:00;07:00;A;A;5;early",
    "wk;;1;V;07:00;10:00;A;A;wad;wait",
    "wk;;1;V;10:00;11:00;A;A;5;late",
    "wk;;2;W;08:00;08:30;A;A;5;other",
]
STEPS = [
    "wk;;1;05:50;06:00;A;A;Sign-on;",
    "wk;;1;06:00;11:00;A;A;Operator;V",
    "wk;;1;11:00;11:10;A;A;Sign-off;",
    "wk;;2;07:50;08:40;A;A;Operator;W",
]


def steps_of(duty, folder="out"):
    found = rows(f"{folder}/activities.csv", "duty_id", "activity", "start", "end")
    return [" ".join(step[1:]) for step in found if step[0] == duty and not step[1].startswith("sign")]


def overworked(folder="out"):
    """By how many minutes run 1's longest stretch passes the limit."""
    found = rows(f"{folder}/breaches.csv", "duty_id", "rule", "minutes")
    return max((int(row[2]) for row in found if row[:2] == ("1", "max_without_break")), default=0)


def test_pulling_out_for_standby_time_is_no_task(crewplug):
    trips = [
        "wk;;3;Xrad-2;05:00;05:00;A;A;pull;out",
        "wk;;3;Xrad-2;05:00;12:00;A;A;rad;wait",
        "wk;;3;Xrad-2;12:00;12:05;A;A;pull;in",
        "wk;;4;Xrad-3;05:00;05:20;A;B;pull;away",
    ]
    steps = [
        "wk;;3;05:00;05:00;A;A;Deadhead to;",
        "wk;;3;05:00;12:05;A;A;Operator;rad-2",
        "wk;;4;05:00;12:00;A;B;Operator;rad-3",
    ]
    duties = {"3": "standby A 05:00 A 12:05", "4": "regular A 05:00 B 12:00 away"}
    assert duties_of(load(export(trips, steps))) == duties
    crewplug("convert", "export", "--export", "hastus")
    assert sorted(rows("out/trips.csv", "trip_id", separator=";")) == [
        ("away",),
        ("in",),
        ("out",),
        ("wait",),
    ]
    assert duties_of(load("out")) == duties


@pytest.mark.parametrize("route", ["Pull-Out", "Ausfahrt", ""])
def test_a_pull_out_is_told_by_its_times_and_places(crewplug, route):
    trips = [f"wk;;3;X;05:00;05:00;A;A;{route};out", "wk;;3;X;05:00;12:00;A;A;rad;wait"]
    folder = export(trips, ["wk;;3;05:00;12:00;A;A;Operator;X"])
    assert duties_of(load(folder)) == {"3": "standby A 05:00 A 12:00"}
    assert not warnings(crewplug("convert", folder))


@pytest.mark.parametrize(
    ("trip", "duty", "warning"),
    [
        ("13:00;A;A;5", "regular A 05:00 A 13:00 last", ""),
        ("12:05;A;A;Einfahrt", "standby A 05:00 A 13:00", "may be in service"),
        ("13:00;A;B;RAD-Nord", "regular A 05:00 A 13:00 last", "read as tasks"),
        ("13:00;A;B;Wad 7", "regular A 05:00 A 13:00 last", "read as tasks"),
        ("13:00;A;B;rad", "standby A 05:00 A 13:00", "may be in service"),
        ("13:00;A;A;RAD-Ring", "standby A 05:00 A 13:00", "may be in service"),
    ],
)
def test_a_trip_that_may_be_in_service_is_a_task_or_is_named(crewplug, trip, duty, warning):
    trips = ["wk;;3;X;05:00;12:00;A;A;rad;wait", f"wk;;3;X;12:00;{trip};last"]
    folder = export(trips, ["wk;;3;05:00;13:00;A;A;Operator;X"])
    said = warnings(crewplug("convert", folder, "--export", "hastus"))
    assert warning in str(said) if warning else not said
    assert duties_of(load(folder)) == duties_of(load("out")) == {"3": duty}


@pytest.mark.parametrize("format", ["tables", "hastus", "turni"])
@first_case_usually
def test_standby_time_is_no_break_in_any_copy_of_the_schedule(crewplug, format):
    crewplug("convert", export(TRIPS, STEPS, RULES), "--export", format, "--out", "copy")
    assert len(load("copy").restrictions) == 1
    assert "without a break" in crewplug("check", "copy", status=3).stdout
    crewplug("run", "copy")
    assert steps_of("1") == ["drive 06:00 07:00", "standby 07:00 10:00", "drive 10:00 11:00"]
    assert overworked() == 80


@pytest.mark.parametrize(
    ("standby", "drives", "steps", "excess"),
    [
        ("06:00;10:00", "10:00;11:00", ["standby 06:00 10:00", "drive 10:00 11:00"], 80),
        ("07:00;11:00", "06:00;07:00", ["drive 06:00 07:00", "standby 07:00 11:00"], 80),
        ("06:00;09:00", "10:00;11:00", ["standby 06:00 09:00", "break 09:00 10:00", "drive 10:00 11:00"], 0),
        ("06:00;10:00", "10:30;11:00", ["standby 06:00 10:00", "break 10:00 10:30", "drive 10:30 11:00"], 10),
        ("08:00;11:00", "06:00;07:00", ["drive 06:00 07:00", "break 07:00 08:00", "standby 08:00 11:00"], 0),
    ],
)
def test_standby_time_counts_before_the_first_task_and_after_the_last(
    crewplug, standby, drives, steps, excess
):
    activities = [STEPS[0], f"wk;;1;{standby};A;A;wad;", f"wk;;1;{drives};A;A;Operator;V", STEPS[2]]
    crewplug("convert", export([f"wk;;1;V;{drives};A;A;5;t"], activities, RULES))
    assert (steps_of("1"), overworked()) == (steps, excess)


def test_a_repair_may_fill_standby_time_and_its_result_is_legal(crewplug):
    crewplug("run", export(TRIPS, STEPS, RULES), "--absent", "2", "--export", "tables", "--export", "hastus")
    assert summary()["uncovered"] == 0
    assert steps_of("1")[1:4] == ["break 07:00 08:00", "drive 08:00 08:30", "break 08:30 10:00"]
    for folder in ("out", "out/hastus"):
        assert (
            "no violations"
            in crewplug(
                "check",
                folder,
                "--config",
                "out/crewplug.toml",
                "--adapter",
                "hastus" if "/" in folder else "tables",
            ).stdout
        )


@pytest.mark.parametrize("solver", ["cg", "enumerate"])
def test_standby_time_that_is_past_gave_no_rest(crewplug, solver):
    """Run 1 could drive straight on at 11:10 if it had rested until 10:00."""
    trips = [*TRIPS[:3], "wk;;2;W;11:10;11:20;A;A;5;next", "wk;;2;W;11:30;11:40;A;A;5;after"]
    folder = export(trips, [*STEPS[:3], "wk;;2;11:00;11:50;A;A;Operator;W"], RULES + "max_overtime = 60")
    crewplug("run", folder, "--absent", "2", "--now", "10:30", "--solver", solver)
    assert rows("out/uncovered.csv", "task_id") == [("next",)]
    assert steps_of("1")[1:4] == ["standby 07:00 10:00", "drive 10:00 11:00", "break 11:00 11:30"]
    assert rows("out/restrictions.csv", "restriction", "start", "end") == [("standby", "07:00", "10:00")]


def test_a_relief_during_standby_time_shares_it_out():
    trips = ["wk;;1;V;06:00;07:00;A;A;5;a", "wk;;1;V;07:00;10:00;A;A;wad;w", "wk;;2;V;10:00;11:00;A;A;5;b"]
    schedule = load(export(trips, ["wk;;1;06:00;08:00;A;A;Operator;V", "wk;;2;08:00;11:00;A;A;Operator;V"]))
    assert cells(schedule.restrictions, "duty_id", "start", "end") == [
        ("1", 25200, 28800),
        ("2", 28800, 36000),
    ]


def training():
    steps = [*STEPS, "wk;;1;07:30;09:30;A;A;Schulung;First aid"]
    return export([TRIPS[0], *TRIPS[2:]], steps, RULES + '[hastus.activities]\nSchulung = "personal"')


def test_a_driver_gets_no_work_during_training(crewplug):
    crewplug("run", training(), "--absent", "2")
    assert rows("out/uncovered.csv", "task_id") == [("other",)]
    assert ("1", "schulung-1-0730") in rows("out/assignments.csv", "duty_id", "task_id")


def test_a_changed_duty_keeps_its_training_as_an_activity(crewplug):
    folder = write_files(training(), changes="action,id\ncancel,early\n")
    assert not warnings(crewplug("run", folder, "--export", "hastus"))
    written = rows(
        "out/activities.csv", "run_id", "activity_type", "activity_name", "start_time", separator=";"
    )
    assert ("1", "Schulung", "First aid", "07:30") in written
    assert rows("out/trips.csv", "trip_id", separator=";") == [("late",), ("other",)]
    assert ("schulung-1-0730", True) in cells(load("out").tasks, "task_id", "personal")


@pytest.mark.parametrize("format", ["hastus", "hastus-excel", "turni"])
def test_personal_tasks_survive_each_format(crewplug, format):
    folder = write_files(
        Path("tables"),
        tasks="task_id,from_location,to_location,start,end,vehicle,personal\n"
        "course,A,A,08:00,09:00,,yes\nroute learning,A,A,10:00,11:00,V,yes\nt,A,A,12:00,13:00,V,\n",
        duties="duty_id,start_location,end_location,start,end\nD,A,A,07:45,13:10\n",
        assignments="duty_id,task_id,role\nD,course,drive\nD,route learning,drive\nD,t,drive\n",
    )
    crewplug("convert", folder, "--export", format)
    assert not warnings(crewplug("check", "out"))
    back = load("out")
    personal = {task for task, is_personal in cells(back.tasks, "task_id", "personal") if is_personal}
    assert personal == {"course", "route learning"}
    assert set(cells(back.assignments, "duty_id", "task_id")) == {("D", task) for task in (*personal, "t")}
