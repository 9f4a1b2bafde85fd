"""A later timetable changes what the earlier one said, and the plan takes its ids."""

import os
from dataclasses import replace
from pathlib import Path

import pytest
from structlog.testing import capture_logs

from crewplug.api import InputError
from crewplug.config.loading import load_config
from crewplug.inputs.disruptions.realtime.changes import with_trip_updates
from crewplug.inputs.disruptions.timetable.changes import with_timetable
from crewplug.model.tables import CALLS, LOCATIONS, TASKS, TRANSFERS
from crewplug.pipeline.stages.reading import read
from support.days import write_schedule
from support.files import rows, write_files
from support.formats import MONDAY, TODS, load, put
from support.realtime import Run, feed_of, timetable

WAYS = ("P 07:00, Q 07:20, R 07:40", "R 08:00, Q* 08:20, P 08:40", "P 11:00, R 11:40")
DAY = timetable(dict(zip(("10", "11", "12"), WAYS, strict=True)))
RENUMBERED = timetable(dict(zip(("11", "12", "13"), WAYS, strict=True)))


def later(export, has_own_changes=False):
    export = replace(export, duties=None, assignments=None)
    return lambda schedule, _: with_timetable(schedule, export, "later", has_own_changes)[0]


def feed(name, **update):
    data = feed_of(update | {"trip": {"trip_id": name} | update.get("trip", {})})
    return lambda schedule, day: with_trip_updates(schedule, data, "news.pb", day)


def delay(name):
    return {"action": "delay", "id": name, "minutes": 5}


def test_the_plan_takes_the_new_ids_in_every_table():
    written = [{"action": "lock", "id": "10", "duty_id": "D"}, {"action": "cancel", "id": "12"}]
    run = Run(Run(DAY, written=written).schedule, later(RENUMBERED))
    assert (run.made, list(run.tasks)) == ([], ["11", "12/1", "12/2"])
    assert "10 is now 11" in run.named("follows")
    plan = run.schedule
    assert plan.assignments["task_id"].to_pylist() == ["11", "12/1", "12/2"]
    assert (plan.restrictions["task_id"].to_pylist(), plan.calls) == (["11"], RENUMBERED.calls)
    assert list(Run(plan, written=[{"action": "cancel", "id": "12"}] * 2).tasks) == ["11"]
    restored = Run(plan, written=[{"action": "restore", "id": "13"}]).schedule
    assert "13" in restored.assignments["task_id"].to_pylist()


@pytest.mark.parametrize(
    ("name", "is_own", "moved", "words"),
    [
        ("10", False, "11", "earlier ids"),
        ("12", True, "13", "read as the INPUT's"),
        ("11", False, "11", "read as the later timetable's"),
    ],
)
def test_the_same_runs_changes_say_which_export_they_are_read_by(name, is_own, moved, words):
    run = Run(DAY, later(RENUMBERED, has_own_changes=is_own), written=[delay(name)])
    assert [task_id for task_id, text in run.tasks.items() if text.endswith("5")] == [moved]
    assert run.named(words)[0].startswith(f"mine.csv, row 2: {name} ")
    assert Run(run.schedule, written=[delay(name)]).tasks == run.tasks


def test_a_file_that_grows_is_recognised_across_new_ids():
    first = Run(DAY, written=[delay("12")])
    second = Run(first.schedule, later(RENUMBERED), written=[delay("12")])
    third = Run(second.schedule, written=[delay("12"), delay("11")])
    assert list(third.tasks.values()) == [
        "P 07:05 R 07:45",
        "R 08:00 Q 08:20",
        "Q 08:20 P 08:40",
        "P 11:05 R 11:45",
    ]


def test_a_pin_follows_its_task_to_its_new_id(monkeypatch):
    monkeypatch.setenv("CREWPLUG_RULES__PINNED_TASKS", '["10", "12"]')
    flags = {
        "input": write_schedule(DAY, Path("day")),
        "timetable": write_schedule(RENUMBERED, Path("later")),
    }
    config = load_config(flags, os.environ)
    assert read(config).completed(config).settings.rules.pinned_tasks == ("11", "13")


def test_a_dropped_task_gives_way_to_its_ids_new_meaning_and_can_come_back():
    first = Run(DAY, later(timetable({"12": WAYS[0], "11": WAYS[1]})))
    assert (first.made, first.tasks["12"]) == ([("cancel", "12-old")], "P 07:00 R 07:40")
    second = Run(first.schedule, later(DAY))
    assert (second.made, second.tasks) == ([("restore", "12")], Run(DAY).tasks)
    assert len(second.schedule.assignments) == 4


def test_new_ids_are_seen_although_every_time_has_moved():
    export = timetable({"11": "P 07:03, R 07:43", "12": "R 08:03, P 08:43"})
    run = Run(timetable({"10": "P 07:00, R 07:40", "11": "R 08:00, P 08:40"}), later(export))
    assert run.named("follows") == ["10 is now 11", "11 is now 12"]


@pytest.mark.parametrize("with_calls", [True, False])
@pytest.mark.parametrize("is_same_run", [True, False])
def test_a_realtime_delay_counts_from_the_later_times(with_calls, is_same_run):
    export = later(timetable({"10": "P 07:10, Q 07:30, R 07:50", "11": WAYS[1], "12": WAYS[2]}, with_calls))
    news = feed("10", stop_time_update=[{"stop_id": "q", "arrival": {"delay": 120}}])
    run = Run(DAY, export, news) if is_same_run else Run(Run(Run(DAY, news).schedule, export).schedule, news)
    assert run.tasks["10"] == "P 07:10 R 07:52"


def test_a_trip_that_is_cut_otherwise_keeps_the_plans_cuts_at_its_new_times():
    run = Run(DAY, later(timetable({"10": WAYS[0], "11": "R 08:05, Q 08:30, P 08:50", "12": WAYS[2]})))
    assert run.made == [("modify", "11/1"), ("modify", "11/2")]
    assert (run.tasks["11/1"], run.tasks["11/2"]) == ("R 08:05 Q 08:30", "Q 08:30 P 08:50")


def test_the_same_timetable_undoes_no_change_of_the_day():
    move = {"from_location": "P", "to_location": "R", "start": 50000, "end": 52000}
    written = [delay("12"), {"action": "cancel", "id": "11/2"}, {"action": "add", "id": "more"} | move]
    first = Run(DAY, feed("10", delay=3000), written=written)
    second = Run(first.schedule, later(DAY))
    assert (second.made, second.tasks, second.named("stay cancelled")) == ([], first.tasks, ["11/2"])


def test_new_times_reach_a_task_that_is_cancelled_but_not_one_that_a_person_moved():
    first = Run(DAY, feed("10", trip={"schedule_relationship": "CANCELED"}), written=[delay("12")])
    export = timetable({"10": "P 07:10, R 07:50", "11": WAYS[1], "12": "P 11:20, R 12:00"})
    second = Run(first.schedule, later(export))
    assert (second.tasks, second.named("as a person changed")) == (first.tasks, ["12"])
    assert Run(second.schedule, written=[{"action": "restore", "id": "10"}]).tasks["10"] == "P 07:10 R 07:50"


def test_a_feed_does_not_restore_a_trip_that_the_timetable_has_since_dropped():
    first = Run(DAY, feed("12", trip={"schedule_relationship": "CANCELED"}))
    second = Run(first.schedule, later(timetable({"10": WAYS[0], "11": WAYS[1]})))
    third = Run(second.schedule, feed("12", delay=0))
    assert (third.tasks, third.named("stay cancelled")) == (first.tasks, ["12"])


def test_new_trips_bring_their_calls_places_and_transfers():
    day = replace(DAY, locations=LOCATIONS.table({"location_id": place} for place in "PQR"))
    export = timetable({"10": WAYS[0], "11": WAYS[1], "12": WAYS[2], "20": "R 15:00, X* 15:10, Y 15:30"})
    walks = [{"from_location": one, "to_location": "P", "minutes": 9} for one in "YQ"]
    export = replace(
        export,
        locations=LOCATIONS.table([{"location_id": "Y", "name": "Yard", "canteen": True}]),
        transfers=TRANSFERS.table(walks),
    )
    run = Run(day, later(export))
    places = run.schedule.locations.select(["location_id", "name", "canteen"]).to_pylist()
    assert [tuple(place.values()) for place in places[3:]] == [("X", None, None), ("Y", "Yard", None)]
    assert (run.schedule.transfers["from_location"].to_pylist(), run.named("transfers")) == (
        ["Y"],
        ["Q to P"],
    )
    assert Run(run.schedule, feed("20", delay=60)).tasks["20/2"] == "X 15:11 Y 15:31"


def test_every_column_of_the_later_calls_is_kept():
    samples = {"text": "x", "number": 1, "flag": True}
    cells = {column.name: samples[column.kind] for column in CALLS.columns if not column.required}
    export = replace(
        DAY, calls=CALLS.table(call | cells | {"coupled_to": None} for call in DAY.calls.to_pylist())
    )
    assert Run(DAY, later(export)).schedule.calls == export.calls


def test_a_repeated_id_is_refused_with_its_row():
    tasks = [task | {"source_file": "tasks.csv", "source_row": 7} for task in DAY.tasks.to_pylist()]
    with pytest.raises(
        InputError, match=r"later/tasks\.csv, row 7, column task_id, value '10': expected once"
    ):
        Run(DAY, later(replace(DAY, tasks=TASKS.table([*tasks, tasks[0]]))))


def test_the_next_command_names_tasks_by_the_later_exports_ids(crewplug, here):
    duties = "duty_id,start_location,end_location,start,end\nD,P,P,06:00,12:00\n"
    for folder, (one, other) in (("day", "56"), ("later", "67")):
        write_files(
            here / folder,
            tasks=f"task_id,from_location,to_location,start,end\n{one},P,P,07:00,08:00\n{other},P,P,09:00,10:00\n",
            duties=duties,
            assignments=f"duty_id,task_id,role\nD,{one},drive\nD,{other},drive\n",
        )
    write_files(here / "later", extra_tasks="task_id\n9\n")
    said = crewplug("run", "day", "--timetable", "later", "--out", "plan", "--export", "tables").stderr
    assert "6 is now 7" in said
    assert (said.count("duties'"), said.count("extra_tasks.csv"), said.count("assignments")) == (1, 1, 0)
    write_files(here, news="action,id\ncancel,6\n")
    crewplug("run", "plan", "--changes", "news.csv", "--export", "tables")
    assert rows("out/tasks.csv", "task_id", "start") == [("7", "09:00")]


def test_other_crews_stay_on_their_trips_in_a_tods_output(crewplug):
    guard = "crew,7,10,K,Guard,007,A,08:00:00,2,C,08:40:00,2\n"
    header, *events = (TODS["run_events.txt"] + guard).splitlines()
    jobs = (f"{line},{'Conductor' if 'Guard' in line else 'Operator'}\n" for line in events)
    put("day", TODS | {"run_events.txt": "".join([f"{header},job_type\n", *jobs])})
    export = {name: text.replace("007", "017") for name, text in TODS.items()}
    crewplug("run", "day", "--date", MONDAY, "--timetable", put("later", export), "--export", "tods")
    assert ("7", "017") in rows("out/run_events.txt", "run_id", "trip_id")
    assert ("007",) not in rows("out/run_events.txt", "trip_id")


def with_cells(schedule, **cells):
    return replace(schedule, tasks=TASKS.table(task | cells for task in schedule.tasks.to_pylist()))


@pytest.mark.parametrize("name", ["requires", "vehicle", "line", "personal"])
@pytest.mark.parametrize("has_column", [True, False])
def test_a_value_that_has_become_blank_is_named_if_the_export_has_the_column(here, name, has_column):
    header, task = "task_id,from_location,to_location,start,end", "5,P,P,07:00,08:00"
    write_files(
        here / "day",
        tasks=f"{header},{name}\n{task},yes\n",
        duties="duty_id,start_location,end_location,start,end\nD,P,P,06:00,12:00\n",
        assignments="duty_id,task_id,role\nD,5,drive\n",
    )
    write_files(here, later=f"{header},{name.title()}\n{task},\n" if has_column else f"{header}\n{task}\n")
    with capture_logs() as logs:
        schedule = load("day", timetable="later.csv")
    named = [line["first"] for line in logs if f"`{name}`, although it is blank" in line["event"]]
    assert (named, len(schedule.changes)) == ([["5"]] * has_column, 0)


def test_a_blank_is_named_in_any_format_that_gives_other_tasks_a_value():
    day = with_cells(DAY, requires=["diesel"])
    first, *others = day.tasks.to_pylist()
    export = replace(day, tasks=TASKS.table([first | {"requires": None}, *others]))
    assert Run(day, later(export)).named("blank") == ["10"]
    assert Run(day, later(DAY)).warnings == []


def test_a_trip_that_is_cut_otherwise_takes_what_it_now_requires():
    export = timetable({"10": WAYS[0], "11": "R 08:00, Q 08:20, P 08:40", "12": WAYS[2]})
    run = Run(with_cells(DAY, requires=["diesel"]), later(with_cells(export, requires=["electric"])))
    assert run.schedule.tasks["requires"].to_pylist() == [["electric"]] * 4
