"""Changes as people report them, in one run and over several."""

import shutil
from pathlib import Path
from random import Random

import pytest

from crewplug.api import LAYOUTS, format_time, write_table
from crewplug.model.checker.plan import review_plan
from crewplug.model.fallback_plan import fallback_plan
from crewplug.model.result import repaired
from crewplug.testing._random_days import random_day
from support.build import build, change, task
from support.days import problem_in, times, two_returns, warnings, work, write_schedule
from support.files import rows, summary, write_files
from support.seeds import first_case_usually, seeds

ALL_FOUR = "out1 back1 out2 back2"
HEADER = "action,id,from_location,to_location,start,end,minutes,duty_id\n"


@pytest.fixture
def report(crewplug):
    """Repairs the day with these rows, or else the last plan. Gives the warnings."""

    def run(*lines, header=HEADER, flags=(), status=0):
        Path("news.csv").write_text(header + "".join(f"{line}\n" for line in lines))
        source = "out" if Path("out").exists() else "day" if Path("day").exists() else two_returns()
        result = crewplug("run", source, "--changes", "news.csv", "--export", "tables", *flags, status=status)
        return result.stderr if status else warnings(result)

    return run


@pytest.mark.parametrize(
    ("span", "plan"),
    [
        ("08:30,11:10", {"D1": "out1 back1", "S1": "out2 back2"}),
        ("08:30,", {"D1": "out1 back1", "S1": "out2 back2"}),
        (",08:30", {"D1": "out2 back2", "S1": "out1 back1"}),
        ("07:50,09:00", {"D1": ALL_FOUR}),
        ("05:45,11:00", {"S1": ALL_FOUR}),
    ],
)
def test_a_driver_who_is_away_for_a_span_keeps_the_tasks_outside_it(report, span, plan):
    assert report(f"absent,D1,,,{span}") == []
    assert work() == plan
    assert summary()["absent_duties"] == ("D1" not in plan)


def test_a_partial_absence_holds_in_the_next_run_until_it_is_taken_back(report):
    report("absent,D1,,,08:30,")
    report("absent,S1")
    assert (work(), summary()["uncovered"]) == ({"D1": "out1 back1"}, 2)
    report("present,D1")
    assert (work(), summary()["cost"]) == ({"D1": ALL_FOUR}, 0)
    assert (rows("out/duties.csv", "repaired_end"), rows("out/breaches.csv")) == ([("",)], [])


def test_a_standby_who_has_signed_on_keeps_that_start_and_the_work(report):
    report("absent,D1,,,08:30,")
    report("delay,back2,,,,,5", flags=["--now", "08:50"])
    assert work() == {"D1": "out1 back1", "S1": "out2 back2"}
    assert ("S1", "08:45", "11:05") in rows("out/duties.csv", "duty_id", "repaired_start", "repaired_end")


def test_a_driver_who_is_present_after_all_gets_back_a_duty_that_breaks_a_rule(report, monkeypatch):
    monkeypatch.setenv("CREWPLUG_RULES__MAX_DUTY", "60")
    report("absent,D1")
    assert (rows("out/duties.csv", "duty_id"), summary()["uncovered"]) == ([("S1",)], 4)
    assert report("absent,D1", "present,D1") == [
        "news.csv, row 2, column id, value 'D1': an earlier run has applied this row, so it is skipped"
    ]
    assert (work(), summary()["cost"]) == ({"D1": ALL_FOUR}, 0)
    assert rows("out/changed_duties.csv", "duty_id", "explanation") == [("D1", "It serves the return of D1.")]


def test_a_driver_who_is_present_after_all_leaves_the_standby_the_work_it_was_given(report):
    report("absent,D1")
    report("present,D1")
    assert (work(), summary()["cost"]) == ({"S1": ALL_FOUR}, 0)
    report("absent,S1")
    assert work() == {"D1": ALL_FOUR}


def test_a_driver_who_left_during_the_day_can_come_back(report):
    report("absent,S1", "absent,D1", flags=["--now", "07:10"])
    assert (work(), summary()["uncovered"]) == ({"D1": "out1 back1"}, 2)
    report("present,D1", flags=["--now", "08:00"])
    assert (work(), rows("out/duties.csv", "duty_id", "absent")) == ({"D1": ALL_FOUR}, [("D1", "")])


def test_a_further_standby_takes_what_it_is_qualified_for(report):
    tasks = "task_id,from_location,to_location,start,end,requires\nout1,A,A,06:00,06:50,diesel\n"
    two_returns(tasks=tasks, assignments="duty_id,task_id,role\nD1,out1,drive\n")
    lines = "absent,D1", "standby,S2,A,05:00,09:00", "standby,S3,A,05:00,09:00,diesel|north"
    assert report(*lines, header="action,id,from_location,start,end,qualifications\n") == []
    assert (work(), summary()["standby_used"], summary()["absent_duties"]) == ({"S3": "out1"}, 1, 1)


def test_a_delay_is_carried_along_the_vehicle_as_far_as_it_must(report):
    assert report("delay,out1,,,,,25") == []
    assert list(times().values()) == ["06:25-07:15", "07:15-08:05", "09:00-09:50", "10:00-10:50"]
    assert (work(), summary()["cost"]) == ({"D1": ALL_FOUR}, 100)
    assert rows("out/changed_duties.csv", "explanation") == [("It serves the delay to out1.",)]


def test_a_delay_moves_a_guards_task_with_the_train_and_passes_over_cancelled_tasks():
    tasks = [
        *("guard A B 08:00 09:00 V", "driver A B 08:00 09:00 V", "dropped B B 09:00 09:30 V"),
        *("next B A 09:35 10:00 V", "other B A 09:05 10:00 W"),
        *(task(line, trip_id="P") for line in ("P/1 A B 08:00 09:00", "P/2 B C 09:05 10:00")),
    ]
    changes = [
        change("cancel", "dropped"),
        *(change("delay", name, minutes=40) for name in ("driver", "P/1")),
    ]
    starts = {name: format_time(task.start) for name, task in build(tasks, [], changes).tasks.items()}
    assert starts == {
        "guard": "08:40",
        "driver": "08:40",
        "next": "09:40",
        "other": "09:05",
        "P/1": "08:40",
        "P/2": "09:40",
    }


def test_a_modify_that_runs_into_the_vehicles_next_task_is_named(report):
    assert report("modify,out1,,,06:20,07:10") == [
        "task out1 overlaps task back1: vehicle V is to leave at 07:00, but arrives only at 07:10"
    ]


def test_a_restored_task_goes_back_to_its_driver(report):
    report("cancel,out2", "cancel,back2")
    assert list(times()) == ["out1", "back1"]
    report("restore,out2", "restore,back2")
    assert (work(), times()["out2"], summary()["uncovered"]) == ({"D1": ALL_FOUR}, "09:00-09:50", 0)
    assert rows("out/changed_duties.csv", "duty_id", "gains") == [("D1", "out2|back2")]


def test_a_change_that_is_taken_back_in_the_same_run_touches_nothing(report):
    assert report("cancel,out2", "absent,D1", "restore,out2", "present,D1") == []
    assert (work(), summary()["changed_duties"]) == ({"D1": ALL_FOUR}, 0)


def test_locks_and_bans_bind_this_run_and_the_next(report):
    report("lock,out2,,,,,,S1")
    assert work() == {"D1": "out1 back1", "S1": "out2 back2"}
    report("forbid,out1,,,,,,S1")
    report("absent,D1")
    assert (work(), summary()["uncovered"]) == ({"S1": "out2 back2"}, 2)


def test_of_a_lock_and_a_ban_the_later_holds(report):
    report("lock,out2,,,,,,S1", "forbid,out2,,,,,,S1")
    assert work() == {"D1": ALL_FOUR}
    assert rows("out/restrictions.csv", "duty_id", "restriction", "task_id") == [("S1", "forbid", "out2")]


@pytest.mark.parametrize("row", ["absent,S1", "cancel,out2"])
def test_a_lock_is_lifted_with_its_driver_or_its_task(report, row):
    report("lock,out2,,,,,,S1")
    assert "is lifted" in report(row)[0]
    assert not Path("out/restrictions.csv").exists()


def test_a_partial_absence_lifts_only_the_locks_in_its_span(report):
    (found,) = report("lock,out1,,,,,,D1", "lock,out2,,,,,,D1", "absent,D1,,,08:30,")
    assert found.endswith("the lock of task out2 is lifted")
    assert work() == {"D1": "out1 back1", "S1": "out2 back2"}


def test_a_personal_task_that_no_longer_fits_is_named(report):
    tasks = "task_id,from_location,to_location,start,end,personal\ncourse,A,A,06:00,10:00,true\n"
    two_returns(tasks=tasks, assignments="duty_id,task_id,role\nD1,course,drive\n")
    assert report("delay,course,,,,,180")[0].startswith("nobody does the personal task course")


@pytest.mark.parametrize("in_one_run", [True, False])
@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        ("delay,back1,,,,,20", "merge,out1", {"out1": "06:00-08:10", "out2": "09:00-09:50"}),
        ("cancel,back1", "merge,out1", {"out1": "06:00-07:50", "out2": "09:00-09:50"}),
        ("merge,out1", "merge,out1", {"out1": "06:00-07:50", "out2": "09:00-09:50"}),
        ("merge,out1", "merge,back1", {"out1": "06:00-09:50"}),
    ],
)
@first_case_usually
def test_a_merge_is_applied_in_its_turn(report, in_one_run, first, second, expected):
    if not in_one_run:
        report(first)
    report(first, second)
    assert times() == expected | {"back2": "10:00-10:50"}


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["cancel,out1", "cancel,out1"], "this is cancelled already"),
        (["absent,S1", "absent,S1,,,09:00,10:00"], "this driver is absent already"),
        (["lock,out1,,,,,,D1"] * 2, "this `lock` holds already"),
        (["standby,S2,Z,,06:00,09:00"], "so crew may be unable to reach it"),
    ],
)
@first_case_usually
def test_a_row_that_cannot_have_its_effect_is_named(report, lines, message):
    (found,) = report(*lines)
    assert found.endswith(message)


def test_restrictions_that_somebody_wrote_are_checked(crewplug):
    header = "duty_id,restriction,task_id\n"
    result = crewplug("run", two_returns(restrictions=header + "D9,forbid,out1\nD1,forbid,out9\n"))
    assert [line.partition(", column ")[2] for line in warnings(result)] == [
        "duty_id, value 'D9': unknown, so the restriction is dropped",
        "task_id, value 'out9': unknown, so the restriction is dropped",
    ]
    refusal = crewplug("run", two_returns(restrictions=header + "D1,lock,\n"), status=2)
    assert "restrictions.csv, row 2, column task_id: expected the task" in refusal.stderr


def test_a_pinned_task_whose_driver_is_absent_is_named(report, monkeypatch):
    monkeypatch.setenv("CREWPLUG_RULES__PINNED_TASKS", '["out1"]')
    (found,) = report("absent,D1")
    assert found.startswith("task out1 is pinned but has no driver to stay with")


def test_a_personal_task_lapses_with_its_driver_and_returns_with_them(report):
    tasks = "task_id,from_location,to_location,start,end,personal\ncourse,A,A,06:00,10:00,true\n"
    two_returns(tasks=tasks, assignments="duty_id,task_id,role\nD1,course,drive\n")
    report("absent,D1")
    assert (work(), summary()["uncovered"], summary()["cost"]) == ({}, 0, 0)
    report("present,D1")
    assert work() == {"D1": "course"}


def test_a_growing_file_is_matched_by_content_and_by_count(report):
    late = "delay,back2,,,,,5"
    report("absent,D1", late)
    assert len(report(late, "absent,D1", late, "modify,out2,,,09:05,09:55")) == 2
    assert (times()["out2"], times()["back2"], work()) == ("09:05-09:55", "10:10-11:00", {"S1": ALL_FOUR})


def test_a_growing_file_is_recognised_after_its_times_were_placed_in_the_night(report):
    two_returns(hour=22)
    report("modify,out2,,,01:05,01:55", "delay,out2,,,,,2")
    assert len(report("modify,out2,,,01:05,01:55", "delay,out2,,,,,2")) == 2
    assert times()["out2"] == "25:07-25:57"


@pytest.mark.parametrize(
    "written",
    ["2025-06-02", "20250602", "02.06.2025", "2/6/25", "2 Jun 2025", "45810", "2025-06-02 00:00:00"],
)
@first_case_usually
def test_a_row_for_another_day_is_skipped(report, written):
    lines = f"absent,D1,{written}", f"absent,gone,{written}", "cancel,out1,2025-06-03", "cancel,back1,"
    found = report(*lines, header="action,id,date\n", flags=["--date", "2025-06-03"])
    assert [line.partition(": ")[2] for line in found] == [
        "the row is for another day than 2025-06-03, so it is skipped"
    ] * 2
    assert work() == {"D1": "out2 back2"}


@pytest.mark.parametrize("written", ["2025-06-02 22:00:00+00:00", "2025-06-03T00:00Z"])
def test_a_date_that_is_stored_as_an_instant_is_that_of_the_schedules_zone(report, monkeypatch, written):
    monkeypatch.setenv("CREWPLUG_TIMEZONE", "Europe/Oslo")
    assert report(f"absent,D1,{written}", header="action,id,date\n", flags=["--date", "2025-06-03"]) == []
    assert work() == {"S1": ALL_FOUR}


def test_dated_rows_need_a_service_date_to_tell_them_apart(report):
    header = "action,id,date\n"
    assert "several days" in report("absent,D1,2025-06-02", "absent,S1,2025-06-03", header=header, status=2)
    assert "either way round" in report(
        "absent,D1,3/6/25", header=header, flags=["--date", "2025-06-03"], status=2
    )
    assert "expected a date" in report("absent,D1,Tuesday", header=header, status=2)
    assert "no service date is known" in report("absent,D1,2025-06-02", header=header)[0]


def test_cells_that_an_action_does_not_read_are_named(report, monkeypatch):
    monkeypatch.setenv("CREWPLUG_KNOWN_COLUMNS", "reason")
    header = "action,id,start,departs,minutes,reason\n"
    found = report("modify,out1,,06:30,5,ice", "present,D1,07:00,,,", header=header)
    assert [line.partition("; it reads")[0] for line in found] == [
        "news.csv, row 2, column minutes, departs: `modify` does not read these cells",
        "news.csv, row 3, column start: `present` does not read this cell",
        "news.csv, row 2, column id, value 'out1': this `modify` changes nothing",
        "news.csv, row 3, column id, value 'D1': this driver is not absent, so the row changes nothing",
    ]
    assert summary()["cost"] == 0


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("absent,D1,,,09:00,08:00", "column end, value '08:00': expected a time after the start"),
        ("present,D9", "unknown; expected a duty_id"),
        ("restore,T9", "unknown; expected a task_id"),
        ("delay,out1", "column minutes: expected the minutes"),
        ("lock,out1", "column duty_id: expected the duty"),
        ("forbid,out1,,,,,,D9", "column duty_id, value 'D9': unknown"),
        ("standby,D1,A,,06:00,09:00", "is a duty already"),
        ("standby,S2,,,06:00,09:00", "expected all three"),
    ],
)
def test_a_row_at_fault_is_named(report, row, message):
    found = report(row, status=2)
    assert "news.csv, row 2" in found
    assert message in found


def test_a_row_may_name_what_a_later_row_adds():
    changes = [
        change("modify", "R", end="10:00"),
        change("forbid", "R", duty_id="S2"),
        change("add", "R", from_location="A", to_location="A", start="08:00", end="09:00"),
        change("standby", "S2", from_location="A", start="07:00", end="12:00"),
    ]
    problem = build([], [], changes)
    assert (format_time(problem.tasks["R"].end), len(problem.schedule.restrictions)) == ("10:00", 1)


def test_ids_that_were_saved_as_decimals_are_read_without_them(crewplug):
    day = write_files(
        Path("day"),
        tasks="task_id,from_location,to_location,start,end\n007,1,1,08:00,09:00\n52,1,1,09:30,10:00\n",
        duties="duty_id,kind,start_location,end_location,start,end\n"
        "31,regular,1,1,07:45,10:20\n90,standby,1.0,1.0,07:00,15:00\n",
        assignments="duty_id,task_id,role\n31.0,007,drive\n31.0,52.0,drive\n",
        changes="action,id,start,end\nabsent,31.0,,\nmodify,52.0,09:40,10:10\n",
    )
    crewplug("run", day)
    assert (work(), times()["52"]) == ({"90": "007 52"}, "09:40-10:10")
    write_files(day, changes=HEADER + "standby,91.0,1.0,,07:00,15:00\nlock,52.0,,,,,,91.0\n")
    crewplug("run", day)
    assert work() == {"31": "007", "91": "52"}
    write_files(day, changes="action,id\ncancel,7.0\n")
    assert "value '7.0': unknown" in crewplug("run", day, status=2).stderr


def test_one_overlap_in_a_duty_does_not_stop_the_repair_of_others(report):
    day = two_returns()
    for name, text in (
        ("tasks", "e,C,C,12:00,13:01,\nf,C,C,13:00,14:00,\n"),
        ("duties", "D2,regular,C,C,11:45,14:10\n"),
        ("assignments", "D2,e,drive\nD2,f,drive\n"),
    ):
        with (day / f"{name}.csv").open("a") as file:
            file.write(text)
    report("absent,D1")
    assert work() == {"S1": ALL_FOUR, "D2": "e f"}
    assert rows("out/breaches.csv", "duty_id", "task_id", "excuse") == [("D2", "f", "unchanged")]


def random_reports(random, schedule):
    tasks, duties = schedule.tasks.to_pylist(), schedule.duties["duty_id"].to_pylist()
    reports, cancelled = [], set()
    for number in range(random.randint(4, 14)):
        target, duty_id = random.choice(tasks), random.choice(duties)
        name, start = target["task_id"], 6 * 3600 + random.randint(0, 24) * 300
        span = {"start": start, "end": start + random.randint(1, 30) * 300}
        places = {"from_location": random.choice("ABC"), "to_location": random.choice("ABC")}
        row = random.choice(
            [
                {"action": "absent", "id": duty_id},
                {"action": "absent", "id": duty_id}
                | dict(random.sample(sorted(span.items()), random.randint(1, 2))),
                {"action": "present", "id": duty_id},
                {"action": "standby", "id": f"S{number}"} | places | span,
                {"action": "cancel", "id": name},
                {"action": "restore", "id": random.choice(sorted(cancelled) or [name])},
                {"action": "delay", "id": name, "minutes": random.choice([10, 40])},
                {"action": "modify", "id": name} | span,
                {"action": "add", "id": f"new{number}", "vehicle": target["vehicle"]} | places | span,
                {"action": "forbid", "id": name, "duty_id": duty_id},
            ]
        )
        if row["action"] != "modify" or name not in cancelled:
            reports.append(row)
        cancelled |= {name} if row["action"] == "cancel" else set()
        tasks += [row | {"task_id": row["id"]}] * (row["action"] == "add")
        duties += [row["id"]] * (row["action"] == "standby")
    return reports


def state_of(problem):
    """The tasks, the drivers who are available, and what binds them."""
    return (
        {t.id: (t.from_location, t.to_location, t.start, t.end, t.vehicle) for t in problem.tasks.values()},
        {d.id: (d.kind, d.start_location, d.start, d.end) for d in problem.duties.values() if not d.absent},
        {tuple(row.values())[:5] for row in problem.schedule.restrictions.to_pylist()},
    )


@pytest.mark.parametrize("seed", seeds(60))
def test_changes_at_once_or_over_several_runs_give_the_same_tasks_and_drivers(seed):
    random, schedule = Random(seed), random_day(seed)[0]
    reports, news, layout = random_reports(random, schedule), Path("news.csv"), LAYOUTS["changes"]
    latest = write_schedule(schedule, Path("day"))
    write_table(layout.table(reports), layout, news)
    at_once = state_of(problem_in(latest, changes=news))
    for count in (*sorted(random.sample(range(len(reports)), 2)), len(reports)):
        write_table(layout.table(reports[:count]), layout, news)
        problem = problem_in(latest, changes=news)
        plan = repaired(problem, review_plan(problem, (), fallback_plan(problem, ())))
        shutil.rmtree(latest)
        write_schedule(plan, latest)
    assert state_of(problem) == at_once
