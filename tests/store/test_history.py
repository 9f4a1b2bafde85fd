"""The store as a history of runs."""

import hashlib
import json
import shutil
import subprocess
from pathlib import Path

import duckdb
import pytest

from support.files import rows, snapshot, summary, write_files
from support.plugins import COST
from support.processes import CREWPLUG
from support.seeds import thorough


def test_a_run_records_what_is_needed_to_repeat_it(crewplug, shuttle):
    write_files(Path(), late="action,id\nabsent,D1\n")
    (shuttle / "changes.csv").unlink()
    crewplug("run", shuttle, "--seed", 7, "--changes", "late.csv", "--now", "07:30")
    shown = json.loads(crewplug("show", "--json").stdout)
    files = {name: shuttle / name for name in ("assignments.csv", "duties.csv", "tasks.csv")} | {
        "late.csv": Path("late.csv")
    }
    hashes = {name: hashlib.sha256(path.read_bytes()).hexdigest() for name, path in files.items()}
    assert {row["file"]: row["sha256"] for row in shown["inputs"]} == hashes
    settings = shown["settings"]
    assert (settings["seed"], settings["now"], settings["adapter"]) == (7, "07:30", "tables")
    assert (settings["cost"]["weights"]["new_task"], settings["cg"]["patience"]) == (20, 6)
    assert {"cg", "minimal-change", "highs", "highspy", "tables", "numba"} <= {
        row["name"] for row in shown["plugins"]
    }
    assert hashes["late.csv"] in crewplug("show", 1).stdout


def test_a_run_is_exported_and_repeated_from_the_store_alone(crewplug, example):
    with (example / "crewplug.toml").open("a") as config:
        config.write("[cg]\npatience = 1\n")
    crewplug(
        "run",
        example,
        "--now",
        "14:10",
        "--seed",
        3,
        "--time-limit",
        600,
        "--export",
        "hastus",
        "--export",
        "tables",
    )
    shutil.rmtree(example)
    Path("crewplug.toml").write_text("input = 'harbour'\nnow = '05:00'\n[cost.weights]\nnew_task = 999")
    crewplug("export", "--out", "copy")
    assert snapshot(Path("copy")) == snapshot(Path("out"))
    crewplug("export", 1, "--export", "parquet", "--out", "other")
    assert Path("other/duties.parquet").is_file()
    assert "It is the same plan as in run 1." in crewplug("repeat", "--out", "again").stdout
    assert summary("again")["cost_by_term"] == summary()["cost_by_term"]
    assert crewplug("diff").stdout.startswith("Runs 1 and 2 have the same plan.")


def test_an_export_needs_none_of_the_runs_cost_plugins(crewplug, install, shuttle, here):
    install(COST, TERM="ByLength('short_day', lambda duty: [After(3600)], hard=True)")
    write_files(shuttle, changes="action,id\n")
    crewplug("run", shuttle, "--cost", "minimal-change", "--cost", "mine")
    metadata = here / "site" / "vendor-2.0.dist-info" / "METADATA"
    metadata.write_text(metadata.read_text().replace("Version: 2.0", "Version: 2.5"))
    assert "cost 'mine' has changed since that run" in crewplug("repeat", "--out", "again").stderr
    shutil.rmtree(here / "site")
    crewplug("export", 1, "--out", "copy")
    assert rows("copy/breaches.csv", "rule", "excuse") == [("short_day", "unchanged")]
    assert snapshot(Path("copy")) == snapshot(Path("out"))


def test_two_runs_are_compared(crewplug, shuttle):
    crewplug("run", shuttle)
    crewplug("run", write_files(shuttle, changes="action,id\nabsent,D1\ncancel,7\n"), "--seed", 5)
    found = json.loads(crewplug("diff", 1, 2, "--json").stdout)
    assert found["drivers"] == {"007": ["S1", "(uncovered)"], "7": ["S1", "(not running)"]}
    assert (found["duties"], found["settings"]) == ({"S1": ["007 7", ""]}, {"seed": [0, 5]})
    assert (list(found["inputs"]), found["plugins"], found["figures"]["cost"]) == (
        ["changes.csv"],
        {},
        [340, 10_000],
    )
    assert "007  S1     (uncovered)" in crewplug("diff").stdout


def test_a_failed_run_is_listed_with_its_error(crewplug, install, shuttle):
    install(COST, TERM="1 / 0")
    crewplug("run", shuttle)
    crewplug("run", shuttle, "--cost", "mine", status=1)
    assert [line.split()[3] for line in crewplug("runs").stdout.splitlines()[1:]] == ["optimal", "failed"]
    assert "ZeroDivisionError" in crewplug("show", 2).stdout
    assert crewplug("show").stdout.startswith("Run 1,")
    assert "holds no plan for run 2, which is failed" in crewplug("export", 2, "--out", "x", status=2).stderr
    assert "holds no run 9" in crewplug("show", 9, status=2).stderr
    assert "holds no run with a plan before run 1" in crewplug("diff", status=2).stderr


@pytest.mark.parametrize("command", [["runs"], ["show"], ["sql", "SELECT 1"], ["prune", "--keep", "1"]])
def test_looking_for_a_store_does_not_make_one(crewplug, here, command):
    assert "not found; expected a store" in crewplug(*command, status=2).stderr
    assert snapshot(here) == {}


def test_sql_reads_and_does_nothing_else(crewplug, shuttle, here):
    crewplug("run", shuttle)
    query = "SELECT task_id, start FROM tasks ORDER BY seq"
    assert crewplug("sql", query, "--format", "csv").stdout == "task_id,start\n007,28800\n7,33000\n"
    assert json.loads(crewplug("sql", query, "--format", "json").stdout)[0] == {
        "task_id": "007",
        "start": 28800,
    }
    assert crewplug("sql", "SELECT summary ->> 'status' AS s FROM runs").stdout.split() == ["s", "optimal"]
    assert "planned_activities" in crewplug("sql", "SHOW TABLES").stdout
    before = snapshot(here)
    for statement in (
        "DELETE FROM runs",
        "SELECT 1; DROP TABLE runs",
        "EXPLAIN ANALYZE DELETE FROM runs",
        "COPY runs TO 'runs.csv'",
        "EXPLAIN ANALYZE COPY runs TO 'runs.csv'",
        "EXPLAIN ANALYZE COPY runs TO 'crewplug.duckdb' (USE_TMP_FILE false)",
        "WITH copied AS (COPY runs TO 'crewplug.duckdb' (USE_TMP_FILE false)) SELECT 1",
        "CREATE TEMP TABLE roles AS PIVOT plan ON role",
        "PIVOT plan ON role; DROP TABLE runs",
        "FROM 'shuttle/tasks.csv'",
        "SELECT nothing FROM runs",
        "",
    ):
        crewplug("sql", statement, status=2)
    assert snapshot(here) == before


def test_pruning_deletes_whole_runs_and_spares_those_that_may_still_be_going(crewplug, shuttle):
    for _ in range(5):
        crewplug("run", shuttle)
    with duckdb.connect("crewplug.duckdb") as db:
        db.execute("UPDATE runs SET started_utc = started_utc - INTERVAL 40 DAY WHERE run_id = 1")
        db.execute("UPDATE runs SET summary = NULL WHERE run_id = 3")
    crewplug("prune", status=2)
    assert crewplug("prune", "--keep", 1, "--dry-run").stdout == "Would delete 3 runs, from run 1 to run 4.\n"
    assert crewplug("prune", "--keep", 1, "--keep-days", 30).stdout == "Deleted 1 run: run 1.\n"
    crewplug("prune", "--keep-days", 0)
    crewplug("run", shuttle)
    with duckdb.connect("crewplug.duckdb") as db:
        tables = db.sql("SELECT table_name FROM duckdb_columns() WHERE column_name = 'run_id'").fetchall()
        left = {run for (table,) in tables for (run,) in db.sql(f"SELECT run_id FROM {table}").fetchall()}
    assert left == {3, 5, 6}


def test_sql_prints_values_as_what_they_are(crewplug, shuttle):
    crewplug("run", shuttle)

    def answer(query):
        return json.loads(crewplug("sql", query, "--format", "json").stdout)

    drivers = "SELECT a.duty_id, p.duty_id FROM assignments a JOIN plan p USING (task_id) WHERE task_id = '7'"
    assert answer(drivers) == [{"duty_id": "D1", "duty_id_1": "S1"}]
    figures = (
        'SELECT sum("end" - start) AS total, 1.25 AS share, [sum(start)] AS starts, 1 / 0 AS odd FROM tasks'
    )
    assert answer(figures) == [{"total": 7200, "share": 1.25, "starts": [61800], "odd": "inf"}]
    times = (
        "SELECT to_seconds(start) AS at, to_seconds(-90.5) AS ago, INTERVAL 2 DAY AS days FROM tasks LIMIT 1"
    )
    assert crewplug("sql", times, "--format", "csv").stdout.split("\n")[1].split(",")[::2] == [
        "08:00:00",
        "2 days",
    ]
    assert answer(times)[0]["ago"] == "-00:01:30.5"
    assert answer("PIVOT plan ON role USING count(*) GROUP BY duty_id; -- by role") == [
        {"duty_id": "S1", "drive": 2}
    ]
    assert "plan" in crewplug("sql", "/* how? */ EXPLAIN ANALYZE FROM plan").stdout


@thorough
def test_sql_compares_times_in_utc_in_any_zone(crewplug, shuttle, monkeypatch):
    crewplug("run", shuttle)
    monkeypatch.setenv("TZ", "Asia/Tokyo")
    query = "SELECT count(*) FROM runs WHERE started_utc > now() - INTERVAL 1 HOUR"
    done = subprocess.run([*CREWPLUG, "sql", query], capture_output=True, text=True, check=True)
    assert done.stdout.split()[-1] == "1"
