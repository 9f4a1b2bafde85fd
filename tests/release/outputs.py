"""The part of the public surface that other programs read: files, their columns, and keys of JSON.

It is found by running commands on tiny inputs, in a temporary folder.
"""

import csv
import json
import shutil
from contextlib import chdir, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import pyarrow.parquet
from python_calamine import CalamineWorkbook
from typer.testing import CliRunner

from crewplug.cli.app import app
from release.command_line import built_in_records
from support.files import ROOT, write_files

# The limit counts from the start of the process, which may have run many tests by now.
_NO_HURRY = ("--time-limit", "1e6")
_MANIFEST = """
[defaults]
time_limit = 600

[[job]]
name = "all"
each = "da*"

[[reserves]]
name = "study"
input = "day"
standby = [1]
absent = 0
samples = 1
sample_seed = 1
tolerated = 0
service_level = 0.5
pattern = [{ location = "A", start = "07:00", end = "15:00", qualifications = ["x"] }]

[[reserves]]
input = "day"
standby = [1]
absence_rate = 0.1
samples = 1
"""


def of_runs():
    with _beside_a_day():
        _crewplug("run", "day", "--date", "2024-03-01", *_NO_HURRY)
        yield from _files("run", "out")
        for name in (record.name for record in built_in_records() if record.kind == "exporter"):
            _crewplug("export", "--export", name, "--out", name)
            yield from _files(f"--export {name}", name, leaving_out="summary.json")

        _crewplug("chain", "07:00=delay.csv", "--input", "day", "--out", "chain", *_NO_HURRY)
        yield from (f"chain: writes {path.as_posix()}" for path in Path("chain").glob("*/summary.json"))
        for command in ("runs", "show", "diff", "doctor"):
            printed = json.loads(_crewplug(command, "--json"))
            keys = printed if command == "diff" else _keys(printed)  # below its topics, diff's keys are data
            yield from (f"{command} --json: has {key}" for key in keys)

        query = "SELECT table_name, column_name FROM information_schema.columns ORDER BY ALL"
        for row in json.loads(_crewplug("sql", query, "--format", "json")):
            yield f"store {row['table_name']}: has {row['column_name']}"

        shutil.copytree(ROOT / "examples" / "freight", "freight")
        _crewplug("run", "freight", "--out", "planned", *_NO_HURRY)
        yield from _files("run of freight", "planned")


def of_a_batch():
    """The manifest uses every key that a manifest has of its own, so the batch fails if one is gone."""
    with _beside_a_day():
        Path("jobs.toml").write_text(_MANIFEST)
        _crewplug("batch", "jobs.toml", "--workers", "1")
        for path in sorted(Path("batch").rglob("*")):
            name = path.relative_to("batch").as_posix()
            if path.name in ("comparison.csv", "reserves.csv"):
                yield from (f"{name}: has {column}" for column in _contents(path))
            elif path.name == "summary.json":
                yield f"folder: holds {name}"


@contextmanager
def _beside_a_day():
    """The driver of a return trip is absent, a standby can take it, and nobody can drive a third task."""
    with TemporaryDirectory() as scratch, chdir(scratch):
        write_files(Path(), delay="action,id,start,end\nmodify,2,09:15,10:15\n")
        write_files(
            Path("day"),
            tasks="task_id,from_location,to_location,start,end,vehicle\n"
            "1,A,B,08:00,09:00,V\n2,B,A,09:10,10:10,V\n3,B,A,20:00,21:00,W\n",
            duties="duty_id,kind,start_location,end_location,start,end\n"
            "D1,regular,A,A,07:45,10:20\nS1,standby,A,A,07:00,15:00\n",
            assignments="duty_id,task_id,role\nD1,1,drive\nD1,2,drive\n",
            locations="location_id,name,canteen\nA,Amberley,true\nB,Brook,false\n",
            transfers="from_location,to_location,minutes\nA,B,90\n",
            changes="action,id\nabsent,D1\n",
        )
        yield


def _crewplug(*arguments):
    result = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert result.exit_code == 0, f"crewplug {' '.join(arguments)} failed:\n{result.output}"
    return result.stdout


def _files(subject, folder, leaving_out=None):
    for path in sorted(Path(folder).rglob("*")):
        if path.is_file() and path.name != leaving_out:
            name = path.relative_to(folder).as_posix()
            yield f"{subject}: writes {name}"
            yield from (f"{subject}, {name}: has {item}" for item in _contents(path))


def _contents(path):
    """The columns of a table, the keys of JSON, or the tags of records. Nothing for any other file."""
    match path.suffix:
        case ".csv" | ".txt":
            header = path.read_text(encoding="utf-8-sig").partition("\n")[0]
            return next(csv.reader([header], delimiter=";" if ";" in header else ","))
        case ".parquet":
            return pyarrow.parquet.read_schema(path).names
        case ".xlsx":
            with CalamineWorkbook.from_path(path) as book:
                headers = {name: book.get_sheet_by_name(name).to_python()[0] for name in book.sheet_names}
            return [f"{sheet}.{column}" for sheet, header in headers.items() for column in header]
        case ".json":
            return _keys(json.loads(path.read_text()))
        case ".dat":
            return sorted({line[:2] for line in path.read_text().splitlines()})
    return []


def _keys(document, prefix=""):
    """All keys at any depth, joined by dots. `[]` stands for the items of a list."""
    if isinstance(document, list):
        for item in document:
            yield from _keys(item, f"{prefix}[]")
    elif isinstance(document, dict):
        for key, value in document.items():
            yield (path := f"{prefix}.{key}".removeprefix("."))
            if key != "settings":  # those are the config's keys, which are listed apart
                yield from _keys(value, path)
