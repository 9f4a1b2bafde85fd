"""Tables in memory read as the same data does in files."""

import datetime
import gc
import os
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from pathlib import Path
from zoneinfo import ZoneInfo

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import pytest
from google.transit.gtfs_realtime_pb2 import FeedMessage

from crewplug.api import LAYOUTS, InputError, format_time
from crewplug.config.finding import gather_given
from crewplug.config.layers import from_flags
from crewplug.config.loading import load_config
from crewplug.inputs.files.in_memory import table_in_memory
from crewplug.model.log import keeping_warnings
from crewplug.pipeline.stages.reading import read, read_tables
from support.days import write_schedule
from support.files import write_files

DAY = {
    "tasks": "Task ID,from_location,to_location,start,end,vehicle,line,requires,depot\n"
    "1,A,B,08:00:00,09:00:00,7,,diesel|north,'=x\n2,B,A,09:10:00,10:10:00,,,,\n3,A,B,11:00:00,24:20:00,7,,,Y\n",
    "duties": "duty_id,kind,start_location,end_location,start,end,next_start\n"
    "104,regular,A,A,07:45:00,10:20:00,\n105,,A,B,10:45:00,24:30:00,40:00:00\n"
    "106,standby,A,A,07:00:00,15:00:00,\n",
    "assignments": "duty_id,task_id,role\n104,1,drive\n104,2,drive\n105,3,drive\n",
    "locations": "location_id,canteen\nA,true\nB,\n",
    "transfers": "from_location,to_location,minutes\nA,B,12.5\n",
    "changes": "action,id,minutes,duty_id\nabsent,104,,\ndelay,3,5,\nlock,3,,105\ncancel,2,,\n",
}


def config(**settings):
    return load_config(settings, {})


def contents(schedule):
    origin = ["source_file", "source_row"]
    return {name: table.drop_columns(origin).to_pylist() for name, table in vars(schedule).items()}


def outcome(reader, *arguments, **more):
    """What was read, and the warnings, without the ending of any file's name."""
    with keeping_warnings() as warnings:
        reading = reader(*arguments, **more)
    warnings = [warning.replace(".csv", "").replace(".parquet", "") for warning in warnings]
    return contents(reading.schedule), contents(reading.problem.schedule), warnings


def faults(tables, **settings):
    with pytest.raises(InputError) as raised:
        read_tables(tables, config(**settings))
    return list(map(str, raised.value.faults))


def loaded(load=pyarrow.csv.read_csv, **files):
    folder = write_files(Path("day"), **DAY | files)
    return {path.stem: load(path) for path in folder.glob("*.csv")}


@pytest.fixture
def pd():
    return pytest.importorskip("pandas")


@pytest.fixture
def pl():
    return pytest.importorskip("polars")


def in_slices(path):
    table = pyarrow.csv.read_csv(path)
    return pa.concat_tables([table, table.slice(0, 1), table.slice(1)]).slice(len(table))


def with_first_column_as_index(pd, path, drop):
    frame = pd.read_csv(path)
    return frame.set_index(frame.columns[0], drop=drop)


def saved_with_its_index(pd, path):
    pd.read_csv(path).to_csv("saved.txt")
    return pd.read_csv("saved.txt")


LOADERS = {
    "pyarrow": {
        "table": lambda _, path: pyarrow.csv.read_csv(path),
        "batch": lambda _, path: pyarrow.csv.read_csv(path).to_batches()[0],
        "stream": lambda _, path: pyarrow.csv.read_csv(path).to_reader(),
        "slices": lambda _, path: in_slices(path),
    },
    "duckdb": {"relation": lambda duckdb, path: duckdb.connect().read_csv(str(path))},
    "pandas": {
        "default": lambda pd, path: pd.read_csv(path),
        "text": lambda pd, path: pd.read_csv(path, dtype=str),
        "objects": lambda pd, path: pd.read_csv(path).astype(object),
        "categories": lambda pd, path: pd.read_csv(path).astype("category"),
        "nullable": lambda pd, path: pd.read_csv(path, dtype_backend="numpy_nullable"),
        "arrow": lambda pd, path: pd.read_csv(path, engine="pyarrow", dtype_backend="pyarrow"),
        "index": lambda pd, path: with_first_column_as_index(pd, path, drop=True),
        "index and column": lambda pd, path: with_first_column_as_index(pd, path, drop=False),
        "unnamed index": lambda pd, path: pd.read_csv(path).rename(index=lambda row: f"r{row}"),
        "index in arrow": lambda pd, path: pa.table(with_first_column_as_index(pd, path, drop=True)),
        "saved index": saved_with_its_index,
    },
    "polars": {
        "default": lambda pl, path: pl.read_csv(path),
        "lazy": lambda pl, path: pl.scan_csv(path),
        "categories": lambda pl, path: pl.read_csv(path).cast({pl.String: pl.Categorical}),
        "wide integers": lambda pl, path: pl.read_csv(path).cast({pl.Int64: pl.Int128}),
    },
}


@pytest.mark.parametrize(("library", "form"), [(name, form) for name in LOADERS for form in LOADERS[name]])
def test_tables_read_as_their_files_do(library, form):
    module = pytest.importorskip(library)
    tables = loaded(lambda path: LOADERS[library][form](module, path))
    assert outcome(read_tables, tables, config()) == outcome(read, config(input="day"))


def test_faults_are_those_of_parquet_files():
    tables = loaded(
        tasks="task_id,from_location,to_location,start,end\n1,A,B,480,09:00\n1,B,Z,500,\n",
        changes="action,id\nvanish,104\n",
    )
    Path("typed").mkdir()
    for name, table in tables.items():
        pq.write_table(table, f"typed/{name}.parquet")
    with pytest.raises(InputError) as raised:
        read(config(input="typed"))
    found = faults(tables)
    assert found == [str(fault).replace(".parquet", "") for fault in raised.value.faults]
    assert "tasks, row 1, column start, value '480': expected a time as HH:MM or HH:MM:SS" in found


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"task": pa.table({})}, "task: unknown table; the nearest known one is 'tasks'"),
        ({"Tasks": pa.table({})}, "Tasks: expected the table tasks once"),
        ({"duties": None}, "duties: not given; expected a table of this name"),
        ({"duties": pa.table({})}, "duties: is empty; expected a header row"),
        ({"tasks": "tasks.csv"}, "tasks: expected an Arrow, pandas or Polars table, not str"),
        ({"tasks": pa.chunked_array([[1]])}, "table, not ChunkedArray"),
        ({"changes": [{"action": "absent"}]}, "not list; pyarrow.Table.from_pylist() makes one"),
        ({"changes": pa.table([["absent"], [1], [2]], ["action", "id", "ID"])}, "expected each column once"),
        ({"changes": pa.table({"action": ["absent"], "id": [{"a": 1}]})}, "expected one value, not a record"),
    ],
)
def test_what_is_no_schedule_is_refused(change, fault):
    (found,) = faults(loaded() | change)
    assert fault in found


def test_a_query_that_fails_is_bad_input():
    (found,) = faults(loaded() | {"changes": duckdb.connect().sql("SELECT error('no such day') AS action")})
    assert found.startswith("changes: cannot be read as a table")


def test_tables_and_settings_that_are_not_used_are_named():
    tables = loaded() | {"staff": pa.table({"employee_id": [1]}), "calls": pa.table({}), "slots": None}
    warnings = outcome(read_tables, tables, config(adapter="hastus", known_columns="depot"))[2]
    assert warnings == [
        "--adapter: adapter 'hastus' is not used, since the input is tables in memory",
        "did not read the table staff; if it may be ignored, list it in `known_files`",
        "calls is empty, so it is read as a table with no rows",
    ]
    tables |= {"notes": 1, "calls": None}
    assert not outcome(read_tables, tables, config(known_files="staff,notes", known_columns="depot"))[2]


def test_a_column_of_objects_may_mix_types(pd):
    cells = {
        "task_id": [1, "x", 3.0, np.int64(4), Decimal("5.0")],
        "from_location": "A",
        "to_location": "B",
        "start": ["6:00", datetime.time(7), pd.Timedelta(hours=25), np.timedelta64(1, "h"), 8.25],
        "end": "26:00",
        "vehicle": [None, pd.NA, np.nan, pd.NaT, Decimal("NaN")],
        "requires": ["a|b", ["a", 1], np.array(["c"]), {"e", "d"}, []],
        "personal": [True, 1, "no", np.False_, None],
        "note": [True, 1, Path("p"), np.float32(7.1), b"text"],
    }
    table = table_in_memory(LAYOUTS["tasks"], pd.DataFrame(cells, dtype=object), "tasks").to_pydict()
    assert table["task_id"] == ["1", "x", "3", "4", "5"]
    assert list(map(format_time, table["start"])) == ["06:00", "07:00", "25:00", "01:00", "08:25"]
    assert table["vehicle"] == [None] * 5
    assert table["requires"] == [["a", "b"], ["a", "1"], ["c"], ["d", "e"], None]
    assert table["personal"] == [True, True, False, False, None]
    assert [dict(extra)["note"] for extra in table["extra"]] == ["true", "1", "p", "7.1", "text"]


def night(start, end):
    return {"task_id": [1], "from_location": ["A"], "to_location": ["B"], "start": [start], "end": [end]}


def times_of(frame):
    (task,) = table_in_memory(LAYOUTS["tasks"], frame, "tasks").to_pylist()
    return format_time(task["start"]), format_time(task["end"])


@pytest.mark.parametrize(("zone", "end"), [(None, "30:00"), (ZoneInfo("Europe/Berlin"), "31:00")])
def test_timestamps_on_the_night_when_clocks_go_back(pd, pl, zone, end):
    cells = night(
        datetime.datetime(2026, 10, 24, 22, tzinfo=zone), datetime.datetime(2026, 10, 25, 6, tzinfo=zone)
    )
    for frame in (
        pa.table(cells),
        pd.DataFrame(cells),
        pd.DataFrame(cells).astype(object),
        pl.DataFrame(cells),
    ):
        assert times_of(frame) == ("22:00", end)


def test_the_types_of_polars(pl):
    frame = pl.DataFrame(night(datetime.time(22), datetime.timedelta(hours=25))).with_columns(
        pl.col("from_location").cast(pl.Enum(["Z", "A"])),
        requires=pl.Series([["a", "b"]], dtype=pl.List(pl.Categorical)),
        vehicle=pl.Series([7], dtype=pl.Object),
        line=None,
    )
    (task,) = table_in_memory(LAYOUTS["tasks"], frame, "tasks").to_pylist()
    assert times_of(frame) == ("22:00", "25:00")
    assert [task[name] for name in ("from_location", "requires", "vehicle", "line")] == [
        "A",
        ["a", "b"],
        "7",
        None,
    ]


def test_an_interval_of_duckdb_is_a_time():
    query = (
        "SELECT 1 task_id, 'A' from_location, 'B' to_location, TIME '22:00' AS start, INTERVAL 25 HOUR AS end"
    )
    assert times_of(duckdb.connect().sql(query)) == ("22:00", "25:00")


ROUND_TRIPS = {
    "arrow": ("pyarrow", lambda _, table: table),
    "pandas": ("pandas", lambda _, table: table.to_pandas()),
    "polars": ("polars", lambda pl, table: pl.from_arrow(table)),
    "duckdb to pandas": ("pandas", lambda _, table: duckdb.connect().from_arrow(table).df()),
}


@pytest.mark.parametrize("form", ["schedule", *ROUND_TRIPS])
def test_an_earlier_schedule_reads_as_its_output_folder_does(form):
    tables = loaded(tasks=DAY["tasks"].replace(",7,,", ",''=v,,")) | {"locations": None}
    given = earlier = read_tables(tables, config()).problem.schedule
    assert len(earlier.cancelled_tasks)
    assert len(earlier.absent_duties)
    if form in ROUND_TRIPS:
        library, convert = ROUND_TRIPS[form]
        module = pytest.importorskip(library)
        given = {name: convert(module, table) for name, table in vars(earlier).items()}
    Path("next.csv").write_text("action,id\npresent,104\nrestore,2\n")
    expected = outcome(read, config(input=write_schedule(earlier, Path("out")), changes="next.csv"))
    assert outcome(read_tables, given, config(changes="next.csv")) == expected


@pytest.mark.parametrize(
    "settings",
    [
        {"changes": "more/late.csv", "known_files": "late.csv"},
        {"absent": "105", "now": "09:05", "date": "2026-03-02", "timezone": "Europe/Berlin"},
        {"closure": "no trains between A and B from 07:00 to 08:30"},
        {"timetable": "more/later.csv"},
        {"side_tables": "more"},
        {"realtime": "updates.pb", "date": "2026-03-02"},
    ],
    ids=lambda settings: next(iter(settings)),
)
def test_settings_work_as_with_files(settings):
    tables = loaded()
    write_files(
        Path("more"),
        late="action,id,minutes\ndelay,1,3\n",
        later=DAY["tasks"].replace("08:00", "08:05"),
        transfers="from_location,to_location,minutes\nB,A,9\n",
    )
    update = {"id": "a", "trip_update": {"trip": {"trip_id": "1"}, "delay": 120}}
    feed = FeedMessage(header={"gtfs_realtime_version": "2.0"}, entity=[update])
    Path("updates.pb").write_bytes(feed.SerializeToString())
    found = outcome(read_tables, tables, config(**settings))
    expected = outcome(read, config(input="day", **settings))
    assert found[:2] == expected[:2] != outcome(read_tables, tables, config())[:2]
    assert len(found[2]) == len(expected[2])


def test_a_table_of_changes_replaces_those_of_any_input():
    tables, changes = loaded(), pa.table({"action": ["absent"], "id": [105]})
    found = outcome(read, config(input="day"), changes=changes)
    assert found == outcome(read_tables, tables, config(), changes=changes)
    assert [row["id"] for row in found[0]["changes"]] == ["105"]
    assert "the table given as `changes` replaces the input's own changes (ignored: changes)" in found[2]
    assert not read(config(input="day"), changes=changes).change_files


def test_the_current_folder_is_left_alone(here):
    tables, settings = loaded() | {"transfers": None}, config()
    expected = outcome(read_tables, tables, settings)
    write_files(here, transfers=DAY["transfers"], calls="nonsense")
    before = sorted(os.walk(here))
    assert outcome(read_tables, tables, settings) == expected
    assert sorted(os.walk(here)) == before
    reading = read_tables(tables, settings)
    assert (reading.adapter, reading.inputs, reading.change_files) == ("tables", [], [])


def test_threads_may_share_tables_which_stay_as_they_were(pd):
    tables, settings = loaded(pd.read_csv), config()
    copies = {name: frame.copy() for name, frame in tables.items()}
    with ThreadPoolExecutor(2) as pool:
        first, *others = pool.map(lambda _: outcome(read_tables, tables, settings), range(4))
    assert all(other == first for other in others)
    assert all(tables[name].equals(copy) for name, copy in copies.items())
    assert gc.isenabled()


def test_keywords_stack_over_the_inputs_config_and_never_the_current_folders(monkeypatch):
    monkeypatch.setenv("CREWPLUG_GAP", "0.5")
    Path("crewplug.toml").write_text("time_limit = 1")
    Path("named.toml").write_text("threads = 3")
    (write_files(Path("day"), **DAY) / "crewplug.toml").write_text('seed = 2\nnow = "02:00"')

    def gathered(**keywords):
        layer, files = gather_given(from_flags(keywords))
        return {key[0]: given.value for key, given in layer.items()}, files

    assert gathered(seed=1)[0] == {"seed": 1}
    assert gathered(config="named.toml")[0] == {"threads": 3}
    assert gathered(input="day", seed=1)[0] == {"input": "day", "seed": 1, "now": "02:00"}
    values, files = gathered(input="day", config="named.toml")
    assert values == {"input": "day", "threads": 3}
    assert "seed, now" in str(files.unused[0])
    Path("day/summary.json").write_text("{}")
    assert gathered(input="day")[1].repaired_at.value == "+02:00"
