"""The store file."""

import subprocess
import sys
from pathlib import Path

import duckdb
import pytest

from crewplug.api import InputError
from crewplug.store.runs import Store
from support.random_problems import random_case

PATH = Path("it's a store.duckdb")


@pytest.fixture
def schedule():
    return random_case(0)[0]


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
        ("CREATE TABLE crewplug_format AS SELECT 99 AS version", "has store format 99"),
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
    assert PATH.read_bytes() == before


def test_a_locked_store_is_waited_for(schedule, monkeypatch):
    hold = "import duckdb, sys; db = duckdb.connect(sys.argv[1]); print(flush=True); input()"
    with subprocess.Popen(
        [sys.executable, "-c", hold, PATH], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as holder:
        holder.stdout.readline()
        with pytest.raises(InputError, match=f"PID {holder.pid}"):
            Store(PATH, lock_wait=0).begin_run(schedule, "{}")
        monkeypatch.setattr("crewplug.store.runs.sleep", lambda seconds: holder.communicate(b"\n"))
        assert Store(PATH).begin_run(schedule, "{}") == 1
