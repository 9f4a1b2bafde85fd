"""The commands, as a nightly job uses them."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import duckdb
import pytest

from support.files import rows, snapshot, summary, write_files
from support.seeds import first_case_usually, thorough


def test_the_example_is_repaired_with_proof(crewplug, example, monkeypatch):
    monkeypatch.chdir(example)
    result = crewplug("run", "--adapter", "hastus", "--solver", "cg", "--time-limit", 600)
    figures = summary()
    assert (figures["status"], figures["uncovered"], figures["absent_duties"]) == ("optimal", 0, 4)
    assert figures["cost"] == figures["lower_bound"] == sum(figures["cost_by_term"].values())
    assert "Every task has a driver." in result.stdout
    assert "read the schedule" in result.stderr
    assert not any(task.startswith("7023") for (task,) in rows("out/tasks.csv", "task_id"))
    crewplug("check", "out")


def test_a_run_that_ends_at_its_gap_says_so(crewplug, example):
    result = crewplug("run", example, "--gap", "99%", "--time-limit", 600)
    assert (summary()["stop_reason"], summary()["status"]) == ("gap", "feasible")
    assert "within the gap" in result.stdout


def test_the_output_holds_the_plan_step_by_step(crewplug, shuttle):
    result = crewplug("run", shuttle, "--seed", 3)
    assert rows("out/activities.csv", "duty_id", "activity", "task_id", "start", "end") == [
        ("S1", "sign-on", "", "07:45", "08:00"),
        ("S1", "drive", "007", "08:00", "09:00"),
        ("S1", "drive", "7", "09:10", "10:10"),
        ("S1", "sign-off", "", "10:10", "10:20"),
    ]
    times = rows("out/duties.csv", "duty_id", "start", "end", "repaired_start", "repaired_end")
    assert times == [("S1", "07:00", "15:00", "07:45", "10:20")]
    expected = {"cost": 340, "changed_duties": 1, "standby_used": 1, "seed": 3, "stop_reason": "optimal"}
    assert expected.items() <= summary().items()
    assert not Path("out/changes.csv").exists()
    assert "Default rules were used" in result.stdout


def test_uncovered_tasks_are_listed_and_fail_only_on_request(crewplug, shuttle):
    write_files(shuttle, changes="action,id\nabsent,D1\nabsent,S1\n")
    assert "007  08:00-09:00  A to B" in crewplug("run", shuttle).stdout
    crewplug("run", shuttle, "--fail-on-uncovered", "--out", "strict", status=3)
    assert rows("strict/uncovered.csv", "task_id") == [("007",), ("7",)]


def test_a_driver_absent_from_now_keeps_what_has_begun_in_later_runs_too(crewplug, shuttle):
    write_files(shuttle, transfers="from_location,to_location,minutes\nA,B,20\n")
    crewplug("run", shuttle, "--now", "08:10")
    plan = [("D1", "007", "drive"), ("S1", "7", "drive")]
    assert rows("out/assignments.csv", "duty_id", "task_id", "role") == plan
    assert summary()["changed_duties"] == 1
    write_files(Path("out"), changes="action,id\nabsent,S1\n")
    crewplug("run", "out", "--out", "next")
    assert rows("next/assignments.csv", "duty_id", "task_id", "role") == plan[:1]
    assert rows("next/uncovered.csv", "task_id") == [("7",)]


@pytest.mark.parametrize("exports", [["tables"], ["parquet"], ["hastus"], ["hastus", "parquet", "tables"]])
@first_case_usually
def test_an_output_is_the_input_of_the_next_disruption(crewplug, shuttle, exports):
    flags = [part for name in exports for part in ("--export", name)]
    (shuttle / "crewplug.toml").write_text("[rules]\nmax_without_break = 600")
    crewplug("run", shuttle, *flags)
    crewplug("run", "out", "--out", "same")
    assert (summary("same")["cost"], summary("same")["default_rules"]) == (0, [])
    write_files(Path("out"), changes="action,id,end\nmodify,7,15:00\n")
    crewplug("run", "out", "--now", "08:30", *flags)
    assert summary()["cost_by_term"]["overtime_minute"] == 3 * 10
    assert [path.name for path in Path("out").glob("changes*")] == ["changes.csv.applied-1"]


def test_a_named_file_of_changes_replaces_the_inputs_own(crewplug, shuttle):
    write_files(Path(), later="action,id\nabsent,S1\n")
    assert "replaces the input's own changes" in crewplug("run", shuttle, "--changes", "later.csv").stderr
    assert rows("out/duties.csv", "duty_id") == [("D1",)]


def test_a_zip_or_a_file_is_an_input(crewplug, shuttle, here):
    (shuttle / "crewplug.toml").write_text("[cost.weights]\nstandby_used = 1")
    for path in (shutil.make_archive("day", "zip", here, "shuttle"), shuttle / "tasks.csv"):
        crewplug("run", path)
        assert summary()["cost"] == 141


def test_further_columns_are_carried_through(crewplug, shuttle):
    text = "task_id,from_location,to_location,start,end,Note\n"
    text += '007,A,B,08:00,09:00,"wet, ""slow"""\n7,B,A,09:20,10:10,\n'
    crewplug("run", write_files(shuttle, tasks=text))
    assert rows("out/tasks.csv", "Note") == [('wet, "slow"',), ("",)]


def test_convert_applies_no_change_and_keeps_them(crewplug, shuttle):
    crewplug("convert", shuttle, "--adapter", "tables", "--export", "parquet", "--out", "one")
    crewplug("convert", "one", "--adapter", "parquet", "--export", "tables", "--out", "two")
    assert rows("two/assignments.csv") == rows(shuttle / "assignments.csv")
    assert rows("two/changes.csv", "action", "id") == [("absent", "D1")]
    assert sorted(path.name for path in Path().iterdir()) == ["one", "shuttle", "two"]


def test_check_lists_violations(crewplug, shuttle):
    assert "no violations" in crewplug("check", shuttle).stdout
    (shuttle / "crewplug.toml").write_text("[rules]\nmax_duty = 150")
    assert "D1 lasts too long, 02:35 (max_duty, by 5 min)" in crewplug("check", shuttle, status=3).stdout


def test_json_logs_are_json_to_the_last_line(crewplug, shuttle):
    events = [
        json.loads(line) for line in crewplug("run", shuttle, "--log-format", "json").stderr.splitlines()
    ]
    assert (events[-1]["event"], events[-1]["cost"]) == ("wrote the plan", 340)
    write_files(shuttle, changes="action,id\nabsent,D7\n")
    last = crewplug("run", shuttle, "--log-format", "json", status=2).stderr.splitlines()[-1]
    assert json.loads(last)["faults"][0]["value"] == "D7"


def test_the_store_holds_each_runs_tables_changes_and_plan(crewplug, shuttle):
    crewplug("run", shuttle)
    crewplug("run", shuttle, "--now", "12:00")
    with duckdb.connect("crewplug.duckdb", read_only=True) as db:
        assert db.sql("SELECT max(version) FROM crewplug_format").fetchall() == [(3,)]
        assert db.sql("SELECT task_id, start FROM tasks WHERE run_id = 2").fetchall() == [
            ("007", 28800),
            ("7", 33000),
        ]
        assert db.sql("SELECT run_id, id FROM changes").fetchall() == [(1, "D1"), (2, "D1")]
        assert db.sql("SELECT DISTINCT run_id, duty_id FROM plan ORDER BY 1").fetchall() == [
            (1, "S1"),
            (2, "D1"),
        ]
        assert json.loads(db.sql("SELECT summary FROM runs WHERE run_id = 1").fetchall()[0][0])["cost"] == 340


def test_a_failed_run_leaves_the_earlier_output(crewplug, shuttle):
    crewplug("run", shuttle)
    before = snapshot(Path("out"))
    crewplug("run", write_files(shuttle, changes="action,id\nabsent,D7\n"), status=2)
    assert snapshot(Path("out")) == before


@pytest.mark.parametrize("case", ["metro-25", "tram-10"])
@thorough
def test_the_referee_accepts_a_shared_case(crewplug, shared, case):
    crewplug("run", shared / "cases" / case, "--time-limit", 600)
    verdict = subprocess.run(
        [sys.executable, shared / "tools" / "referee.py", shared / "cases" / case, "out"], capture_output=True
    )
    assert json.loads(verdict.stdout)["faults"] == []
    best = dict(rows(shared / "cases" / "targets.csv", "case", "best_cost"))[case]
    assert (summary()["cost"], summary()["status"]) == (float(best), "optimal")
