"""Retiming, chains of disruptions, and the further columns, through the commands."""

from pathlib import Path

import pytest

from crewplug.model.problem import variant_of
from crewplug.model.rules.retiming import retimed
from support.build import build, change, plan_of, solve
from support.files import rows, summary, write_files
from support.random_problems import random_problem, random_terms
from support.seeds import seeds

ABSENT = [change("absent", "D1")]
# D2 is free at 09:00 and needs 15 minutes to change, so T2 must leave 5 minutes late.
TIGHT = ["T1 A A 08:00 09:00 V", "T2 A A 09:10 10:00 W"]
CREW = ["D1 A A 08:55 10:10 T2", "D2 A A 07:45 11:00 T1"]


@pytest.mark.parametrize(
    ("max_delay", "later", "delays"),
    [
        (4, "11:00", {}),
        (5, "11:00", {"T2": 300}),
        (25, "11:00", {"T2": 300}),
        (60, "11:00", {"T2": 300}),
        (25, "10:04", {}),
    ],
)
def test_a_task_leaves_late_only_as_far_as_needed_and_its_vehicle_allows(max_delay, later, delays):
    tasks, crew = [*TIGHT, f"T3 A A {later} 12:00 W"], [*CREW, "D3 A A 09:45 12:10 T3"]
    solution, review = solve(build(tasks, crew, ABSENT, max_delay=max_delay, pinned_duties=["D3"]))
    assert (solution.delays, review.violations, len(review.uncovered)) == (delays, [], 0 if delays else 1)
    assert not delays or plan_of(review)["D2"] == "T1 T2"


@pytest.mark.parametrize("delays", [{"T2": 601}, {"T2": -60}, {"T9": 60}, {"T1": 60}])
def test_the_checker_refuses_a_delay_beyond_the_rules(delays):
    with pytest.raises(ValueError, match="may leave up to"):
        retimed(build(TIGHT, CREW, max_delay=10, now="08:30"), delays)


def test_retiming_is_legal_and_never_covers_less():
    gains = []
    for seed in seeds(25):
        problem = random_problem(seed, further_rules=seed % 2 == 1)
        terms, late = random_terms(seed, problem), variant_of(problem, max_delay=20)
        (_, punctual), (solution, review) = solve(problem, terms), solve(late, terms)
        assert review.violations == [], seed
        assert review.cost <= punctual.cost + 1e-6, seed
        gains.append(len(solution.delays))
    assert any(gains)


@pytest.fixture
def tight(here):
    return write_files(
        here / "tight",
        tasks="task_id,from_location,to_location,start,end,vehicle\nT1,A,A,08:00,09:00,V\nT2,A,A,09:10,10:00,W\n",
        duties="duty_id,kind,start_location,end_location,start,end\n"
        "D1,regular,A,A,08:55,10:10\nD2,regular,A,A,07:45,11:00\n",
        assignments="duty_id,task_id,role\nD1,T2,drive\nD2,T1,drive\n",
        changes="action,id\nabsent,D1\n",
    )


def test_a_delay_is_priced_written_and_stored(crewplug, tight):
    (tight / "crewplug.toml").write_text("[rules]\nmax_delay = 10")
    assert "T2  5 min late" in crewplug("run", tight).stdout
    assert (summary()["cost_by_term"]["late_minute"], summary()["lower_bound"]) == (500, None)
    crewplug("export", "--out", "again")
    for folder in ("out", "again"):
        assert rows(f"{folder}/tasks.csv", "task_id", "start", "end")[1] == ("T2", "09:15", "10:05")
    crewplug("check", "out")
    (tight / "crewplug.toml").write_text("[rules]\nmax_delay = 10\n[cost.weights]\nlate_minute = 2000")
    assert "No driver for 1 task" in crewplug("run", tight).stdout


def test_duties_are_counted_as_in_huismans_table_2(crewplug, here):
    day = write_files(
        here / "day",
        tasks="task_id,from_location,to_location,start,end\n"
        + "".join(f"T{n},A,A,08:00,09:00\n" for n in range(1, 6))
        + "T6,A,A,10:00,11:00\n",
        duties="duty_id,kind,start_location,end_location,start,end\n"
        + "".join(f"D{n},regular,A,A,07:45,09:10\n" for n in range(1, 5))
        + "D6,regular,A,A,09:45,11:10\nW,amplitude,A,A,05:00,20:00\n",
        assignments="duty_id,task_id,role\n" + "".join(f"D{n},T{n},drive\n" for n in (1, 2, 3, 4, 6)),
        changes="action,id,end\nmodify,T2,08:55\nabsent,D4,\ncancel,T6,\n",
    )
    (day / "crewplug.toml").write_text("[rules]\nextra_duties = 2")
    report = crewplug("run", day).stdout
    assert "same tasks as before: 3 (1 at new times). With different tasks: 1 (1 with none left)." in report
    assert "`amplitude` called in: 1." in report
    assert "`extra` called in: 1." in report
    assert [kind for (kind,) in rows("out/duties.csv", "kind")].count("extra") == 1
    assert summary()["absent_duties"] == 1


@pytest.mark.parametrize("export", ["tables", "parquet", "hastus"])
def test_the_further_columns_survive_each_format(crewplug, here, export):
    day = write_files(
        here / "day",
        tasks="task_id,from_location,to_location,start,end,passenger_only\nBUS,A,B,08:00,09:00,yes\nT,B,A,09:30,10:00,\n",
        duties="duty_id,kind,start_location,end_location,start,end,previous_end,next_start\n"
        "D1,regular,A,A,07:45,10:10,-04:00,30:00\nW,amplitude,A,A,05:00,20:00,,\nX,extra,A,A,05:00,20:00,,\n",
        assignments="duty_id,task_id,role\nD1,BUS,ride\nD1,T,drive\n",
    )
    crewplug("convert", day, "--export", export, "--out", "there")
    crewplug("convert", "there", "--export", "tables", "--out", "back")
    assert rows("back/tasks.csv", "task_id", "passenger_only") == [("BUS", "true"), ("T", "")]
    assert rows("back/duties.csv", "kind", "previous_end", "next_start") == [
        ("regular", "-04:00", "30:00"),
        ("amplitude", "", ""),
        ("extra", "", ""),
    ]


@pytest.fixture
def disruptions(shuttle, here):
    (shuttle / "changes.csv").unlink()
    with (shuttle / "duties.csv").open("a") as duties:
        duties.write("S2,standby,A,A,07:30,15:00\n")
    (shuttle / "crewplug.toml").write_text(
        "[rules]\nmax_early_start = 0\n[cost.weights]\novertime_minute = 0"
    )
    write_files(here, first="action,id\nabsent,D1\nabsent,S2\n", second="action,id,start\nmodify,7,09:20\n")
    return "07:00=first.csv", "08:30=second.csv"


def test_each_plan_of_a_chain_is_the_next_ones_original(crewplug, shuttle, disruptions):
    report = crewplug("chain", *disruptions, "--input", shuttle, "--solver", "recovery").stdout
    assert "Disruption 2 of 2: second.csv at 08:30" in report
    assert [summary(f"out/{number}")["cost"] for number in (1, 2)] == [340, 300]
    assert rows("out/2/assignments.csv", "duty_id", "task_id") == [("S1", "007"), ("S1", "7")]
    crewplug("run", "out/1", "--changes", "second.csv", "--now", "08:30", "--out", "by-hand")
    assert rows("by-hand/activities.csv") == rows("out/2/activities.csv")
    assert "same plan" in crewplug("repeat", 2, "--out", "again").stdout


@pytest.mark.parametrize(
    ("last", "message"),
    [
        ("06:00=second.csv", "a time from 07:00 on"),
        ("09:00=lost.csv", "a file of changes"),
        ("second.csv", "HH:MM=FILE"),
    ],
)
def test_a_slip_in_a_chain_is_found_before_any_solving(crewplug, shuttle, disruptions, last, message):
    assert message in crewplug("chain", disruptions[0], last, "--input", shuttle, status=2).stderr
    assert not Path("out").exists()


def test_a_fault_midway_keeps_the_earlier_plans(crewplug, shuttle, disruptions, here):
    write_files(here, second="action,id\ncancel,9\n")
    assert "second.csv, row 2" in crewplug("chain", *disruptions, "--input", shuttle, status=2).stderr
    assert (summary("out/1")["cost"], Path("out/2").exists()) == (340, False)
