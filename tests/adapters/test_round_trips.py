"""What is written reads back the same, in every writable format."""

import datetime
import subprocess
import sys
from dataclasses import replace
from functools import cache
from pathlib import Path

import pytest

from crewplug.api import LAYOUTS, Adapter, Exporter
from crewplug.inputs.changes.applying import problem_of
from crewplug.inputs.files.opened import OpenInput
from crewplug.inputs.files.side_tables import add_side_tables
from crewplug.inputs.files.source import SourceOf
from crewplug.model.result import describe, repaired
from crewplug.plugin.manager import Plugins
from crewplug.testing._random_days import random_day
from crewplug.testing._random_rules import with_further_rules
from support.build import solve
from support.formats import GTFS, MONDAY, TODS, put
from support.seeds import seeds

READERS = {"excel": "tables", "hastus-excel": "hastus"}
FORMATS = ("tables", "parquet", "excel", "hastus", "hastus-excel", "turni", "tods")
HOSTILE = ("=1+1", "@x", "-2+3", "'=y", 'a;b,"c"', "1E5", "x'); DROP TABLE tasks;--", "../Zürich 北", "TRUE")
PLUGINS = Plugins.installed()


@cache
def random_result(seed):
    """A repair. Some have trips of several tasks, times before midnight, or hostile names."""
    schedule, rules, now = random_day(
        seed, vehicles=4, tasks_each=4, duties=6, dawn=-1800 if seed % 5 == 0 else 6 * 3600
    )
    if seed % 3 == 0:
        schedule, rules = with_further_rules(seed, schedule, rules)
    problem = problem_of(schedule, rules.model_copy(update={"max_delay": 0}), now)
    review = solve(problem, options={"patience": 0})[1]
    result = replace(
        describe(problem, review), schedule=repaired(problem, review), date=datetime.date(2024, 3, 4)
    )
    names = (
        dict(zip(("A", "B", "V0", "red", "D0", "D1", "000", "001", "002"), HOSTILE, strict=True))
        if seed % 4 == 1
        else {}
    )

    def renamed(name, table):
        rows = [
            {key: names.get(cell, cell) if isinstance(cell, str) else cell for key, cell in row.items()}
            for row in table.to_pylist()
        ]
        return LAYOUTS[name].table(
            row | {"trip_id": row.get("vehicle") if seed % 2 else None} for row in rows
        )

    tables = {
        name: renamed(name, getattr(result.schedule, name))
        for name in ("tasks", "duties", "assignments", "locations", "transfers")
    }
    return replace(
        result,
        schedule=replace(result.schedule, **tables),
        activities=renamed("activities", result.activities),
    )


def contents(schedule):
    return {
        name: sorted(
            str([row[column.name] or None for column in LAYOUTS[name].columns])
            for row in getattr(schedule, name).to_pylist()
        )
        for name in ("tasks", "duties", "assignments", "transfers")
    } | {"canteens": {row["location_id"] for row in schedule.locations.to_pylist() if row["canteen"]}}


def write(result, name, folder):
    exporter = PLUGINS.get(Exporter, name)
    folder.mkdir()
    exporter.write(result, folder, exporter.options())


@pytest.mark.parametrize("seed", seeds(24))
def test_a_plan_reads_back_the_same(here, seed):
    result = random_result(seed)
    for name in FORMATS:
        write(result, name, here / name)
        adapter, source = (
            PLUGINS.get(Adapter, READERS.get(name, name)),
            OpenInput(here / name, date=result.date),
        )
        back = add_side_tables(adapter.read(SourceOf(source), adapter.options()), source)
        source.raise_faults()
        assert contents(back) == contents(result.schedule), name


def validate(*arguments):
    done = subprocess.run(
        [Path(sys.executable).with_name("tods-validate"), *arguments], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr


def test_the_independent_validator_finds_no_error_in_tods_output(crewplug, example, here):
    crewplug("convert", example, "--export", "tods", "--out", "harbour-tods")
    assert not Path("harbour-tods/crewplug_assignments.csv").exists()
    for seed in (1, 5, 6):
        write(random_result(seed), "tods", here / f"random-{seed}")
    validate("batch", "harbour-tods", *here.glob("random-*"))
    crewplug("run", put("feed", TODS), "--date", MONDAY, "--absent", 1, "--export", "tods")
    validate("validate", "out", "--gtfs", put("gtfs", GTFS))


def test_a_spreadsheet_finds_no_formula_in_a_csv_output(here):
    write(random_result(1), "tables", here / "out")
    cells = {
        cell.strip('"') for line in Path("out/tasks.csv").read_text().splitlines() for cell in line.split(",")
    }
    assert {"'=1+1", "'@x", "'-2+3", "''=y"} <= cells
    assert not any(cell.startswith(("=", "@")) for cell in cells)
