"""The store file."""

import json
import subprocess
import sys
from pathlib import Path

import duckdb
import pytest

from crewplug.api import InputError
from crewplug.store.file import FORMAT
from crewplug.store.history import open_history
from crewplug.store.runs import Store
from crewplug.store.workspace import sql_file
from crewplug.testing._random_days import random_day
from support.files import ROOT, rows, snapshot

PATH = Path("it's a store.duckdb")


@pytest.fixture
def schedule():
    return random_day(0)[0]


def test_every_column_comes_back_as_it_went_in(schedule):
    Store(PATH).begin_run(schedule, "{}")
    with duckdb.connect(PATH, read_only=True) as db:
        for name in ("tasks", "duties", "assignments", "locations", "transfers", "changes"):
            stored = db.sql(f"SELECT * EXCLUDE (run_id, seq) FROM {name} ORDER BY seq").to_arrow_table()
            assert stored.to_pylist() == getattr(schedule, name).to_pylist()


def test_the_file_is_in_duckdbs_oldest_stable_format(schedule):
    Store(PATH).begin_run(schedule, "{}")
    header = PATH.read_bytes()[8:20]
    assert (header[:4], int.from_bytes(header[4:], "little")) == (b"DUCK", 64)


@pytest.mark.parametrize(
    ("sql", "message"),
    [
        (
            "CREATE TABLE crewplug_format AS SELECT 99 AS version",
            "has store format 99, from a newer crewplug",
        ),
        ("CREATE TABLE accounts (id INTEGER)", "another program's database"),
        (None, "cannot be opened as the store"),
    ],
)
def test_a_file_that_is_not_this_store_is_left_alone(schedule, sql, message):
    if sql:
        with duckdb.connect(PATH) as db:
            db.execute(sql)
    else:
        PATH.write_text("a letter")
    before = PATH.read_bytes()
    with pytest.raises(InputError, match=message):
        Store(PATH).begin_run(schedule, "{}")
    with pytest.raises(InputError, match=message), open_history(PATH):
        pass
    assert PATH.read_bytes() == before


def test_the_log_of_a_deleted_store_does_not_get_into_a_new_one(schedule):
    Store(PATH).begin_run(schedule, "{}")
    with duckdb.connect(PATH) as db:
        db.execute(
            "PRAGMA disable_checkpoint_on_shutdown; INSERT INTO runs SELECT * REPLACE (7 AS run_id) FROM runs"
        )
    assert Path(f"{PATH}.wal").exists()
    PATH.unlink()
    assert Store(PATH).begin_run(schedule, "{}") == 1


def test_a_locked_store_is_waited_for(schedule, monkeypatch):
    hold = "import duckdb, sys; db = duckdb.connect(sys.argv[1]); print(flush=True); input()"
    with subprocess.Popen(
        [sys.executable, "-c", hold, PATH], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as holder:
        holder.stdout.readline()
        with pytest.raises(OSError, match=f"is locked by PID {holder.pid}"):
            Store(PATH, lock_wait=0).begin_run(schedule, "{}")
        monkeypatch.setattr("crewplug.store.file.sleep", lambda seconds: holder.communicate(b"\n"))
        assert Store(PATH).begin_run(schedule, "{}") == 1


@pytest.mark.parametrize("number", range(1, FORMAT))
def test_each_earlier_format_is_read_as_it_is_and_migrated_by_the_next_run(crewplug, shuttle, number):
    path = Path("crewplug.duckdb")
    with duckdb.connect(path) as db:
        for step in range(1, number + 1):
            db.execute(sql_file(f"format_{step}.sql"))
        db.execute((ROOT / "tests" / "store" / "earlier_formats" / f"format_{number}_rows.sql").read_text())
    before = path.read_bytes()
    crewplug("export", 1, "--out", "before")
    assert path.read_bytes() == before
    assert "migrated the store" in crewplug("run", shuttle).stderr
    crewplug("export", 1, "--out", "after")
    assert snapshot(Path("before")) == snapshot(Path("after"))
    assert rows("after/assignments.csv", "duty_id", "task_id") == [("S1", "007"), ("S1", "7")]
    assert 'now = "07:30"' in Path("after/crewplug.toml").read_text()
    assert "It is the same plan as in run 1." in crewplug("repeat", 1, "--out", "again").stdout
    statuses = [run["status"] for run in json.loads(crewplug("runs", "--json").stdout)]
    assert statuses == ["optimal", "unfinished", "optimal", "optimal"]


def test_a_stored_merge_still_comes_before_the_other_rows(crewplug):
    """Applied in its turn, it would take in the added task, and the stored plan would not fit."""
    with duckdb.connect("crewplug.duckdb") as db:
        db.execute(sql_file("format_1.sql") + sql_file("format_2.sql"))
        db.execute((ROOT / "tests" / "store" / "earlier_formats" / "format_2_rows.sql").read_text())
        db.execute(
            """INSERT INTO changes
               (run_id, seq, action, id, from_location, to_location, start, "end", vehicle)
               VALUES (1, 1, 'add', 'shunt', 'B', 'B', 32500, 32600, 'V');
               INSERT INTO changes (run_id, seq, action, id) VALUES (1, 2, 'merge', '007');
               DELETE FROM plan WHERE task_id = '7'"""
        )
    crewplug("export", 1, "--out", "again")
    assert rows("again/tasks.csv", "task_id", "end") == [("007", "10:10"), ("shunt", "09:03:20")]


def test_a_migration_that_fails_leaves_the_old_format_whole(schedule, monkeypatch):
    with duckdb.connect(PATH) as db:
        db.execute(sql_file("format_1.sql"))
    with monkeypatch.context() as patch:
        patch.setattr(
            "crewplug.store.file.sql_file", lambda name: sql_file(name) + "SELECT error('cut short');"
        )
        with pytest.raises(duckdb.Error, match="cut short"):
            Store(PATH).begin_run(schedule, "{}")
    assert Store(PATH).begin_run(schedule, "{}") == 1
