"""Parquet and workbooks are read by the types of their cells."""

import datetime
import json
import random
import re
import shutil
import uuid
import zipfile
from dataclasses import asdict
from decimal import Decimal
from pathlib import Path
from zoneinfo import ZoneInfo

import duckdb
import pyarrow as pa
import pytest
from xlsxwriter import Workbook

from crewplug.api import LAYOUTS, Column, InputError, Source, format_time
from crewplug.config.loading import load_config
from crewplug.pipeline.stages.reading import read
from support.files import write_files
from support.formats import load, tasks_of
from support.seeds import seeds
from support.typed import write_book, write_parquet

HOUR = 3600
TASK = {"task_id": ["t"], "from_location": ["A"], "to_location": ["B"], "start": ["08:00"], "end": ["09:00"]}
MOVE = {"from_location": ["A"], "to_location": ["B"]}


def rows_of(name, path=Path(), **arguments):
    source = Source(path, **arguments)
    rows = source.table(name, LAYOUTS[name.partition(".")[0]]).to_pylist()
    source.raise_faults()
    return rows


def task_with(metadata=None, **columns):
    write_parquet(Path("tasks.parquet"), TASK | columns, metadata)
    return rows_of("tasks.parquet")[0]


@pytest.mark.parametrize(
    ("column", "cells", "value"),
    [
        ("vehicle", pa.array([104.0]), "104"),
        ("vehicle", pa.array([1.125]), "1.125"),
        ("vehicle", pa.array([1e16]), "10000000000000000"),
        ("vehicle", pa.array([float("nan")]), None),
        ("vehicle", pa.array([Decimal("100.000")]), "100"),
        ("vehicle", pa.array([2**63], pa.uint64()), str(2**63)),
        ("vehicle", pa.array([b"007"]), "007"),
        ("vehicle", pa.array([uuid.UUID(int=7).bytes], pa.uuid()), str(uuid.UUID(int=7))),
        ("vehicle", pa.array([datetime.date(2025, 6, 2)]), "2025-06-02"),
        ("vehicle", pa.array([datetime.datetime(2025, 6, 2)], pa.timestamp("ns")), "2025-06-02"),
        ("vehicle", pa.nulls(1), None),
        ("requires", pa.array([[4, None, 7]]), ["4", "7"]),
        ("requires", pa.array([[]], pa.large_list(pa.string())), None),
        ("passenger_only", pa.array([1.0]), True),
        ("passenger_only", pa.array([Decimal("0.000")]), False),
        ("end", pa.array([24 * HOUR * 10**6], pa.int64()).view(pa.time64("us")), 24 * HOUR),
        ("end", pa.array([25 * HOUR * 10**9 - 1], pa.duration("ns")), 25 * HOUR),
        ("start", pa.array([-90], pa.duration("s")), -90),
        ("start", pa.array([datetime.datetime(1900, 1, 1, 7)]), 7 * HOUR),
        ("end", pa.array([datetime.datetime(1970, 1, 2, 1)]), 25 * HOUR),
    ],
)
def test_a_parquet_cell_is_read_by_its_type(column, cells, value):
    assert task_with(**{column: cells})[column] == value


@pytest.mark.parametrize(
    ("cells", "minutes"),
    [
        (pa.array([Decimal("12.000")], pa.decimal128(18, 3)), 12),
        (pa.array([Decimal("1.125")]), 1.125),
        (pa.array([7.1], pa.float32()), 7.1),
        (pa.array([datetime.timedelta(seconds=450)]), 7.5),
    ],
)
def test_a_number_is_read_by_its_value(here, cells, minutes):
    write_parquet(here / "transfers.parquet", MOVE | {"minutes": cells})
    assert rows_of("transfers.parquet")[0]["minutes"] == minutes


@pytest.mark.parametrize(
    ("column", "cells", "words"),
    [
        ("vehicle", pa.array([b"\xff\xfe"]), "expected text"),
        ("vehicle", pa.array([{"unit": 1}]), "not a record"),
        ("start", pa.array([2**63 - 1], pa.timestamp("us")), "expected a time"),
        ("start", pa.array([28800]), "expected a time"),
        ("passenger_only", pa.array([2]), "expected true or false"),
    ],
)
def test_a_cell_that_cannot_be_read_stops_a_run_only_in_a_column_that_is_used(column, cells, words):
    assert [name for name, _ in task_with(other=cells)["extra"]] == ["other"]
    with pytest.raises(InputError, match=rf"tasks\.parquet, row 1, column {column}, .*{words}"):
        task_with(**{column: cells})


def test_duckdbs_intervals_are_lengths_of_time():
    duckdb.sql(
        "COPY (SELECT 1::HUGEINT task_id, 'A' from_location, 'B' to_location, TIME '23:10' AS start, "
        "INTERVAL '1 day 20 minutes' AS \"end\") TO 'tasks.parquet'"
    )
    (row,) = rows_of("tasks.parquet")
    assert (row["task_id"], format_time(row["start"]), format_time(row["end"])) == ("1", "23:10", "24:20")


def test_sparks_intervals_are_lengths_of_time():
    schema = {"fields": [{"name": "end", "type": "interval day to second"}]}
    metadata = {"org.apache.spark.sql.parquet.row.metadata": json.dumps(schema)}
    assert task_with(metadata, end=[25 * HOUR * 10**6])["end"] == 25 * HOUR


def test_pandas_named_index_is_a_column_and_its_row_numbers_are_none(here):
    index = {"kind": "range", "name": "task_id", "start": 41, "stop": 42, "step": 1}
    columns = {name: cells for name, cells in TASK.items() if name != "task_id"}
    write_parquet(here / "tasks.parquet", columns, {"pandas": json.dumps({"index_columns": [index]})})
    assert rows_of("tasks.parquet")[0]["task_id"] == "41"
    metadata = {"pandas": json.dumps({"index_columns": ["__index_level_0__"]})}
    assert task_with(metadata, __index_level_0__=[5])["extra"] == []


def test_a_columns_own_parser_gets_text(here):
    write_parquet(here / "t.parquet", {"at": [datetime.timedelta(hours=25)], "count": [Decimal("3.00")]})
    columns = [Column("at", "time", parse=repr), Column("count", "number", parse=repr)]
    (row,) = Source(here).rows("t.parquet", columns)
    assert (row["at"], row["count"]) == ("'25:00'", "'3'")


@pytest.mark.parametrize("is_zipped", [False, True])
def test_a_folder_of_parts_is_one_table(shuttle, is_zipped):
    (shuttle / "changes.csv").unlink()
    folder = shuttle / "Changes.PARQUET"
    write_parquet(folder / "action=absent" / "day=1" / "part-0.snappy.parquet", {"id": ["D1"]})
    write_parquet(folder / "action=cancel" / "000000_0", {"id": [7], "line": [None]})
    (folder / "_SUCCESS").touch()
    (folder / ".part-0.crc").write_text("x")
    path = shutil.make_archive("day", "zip", ".", "shuttle") if is_zipped else shuttle
    changes = load(path).changes.to_pylist()
    assert [(row["action"], row["id"]) for row in changes] == [("absent", "D1"), ("cancel", "7")]


def test_a_folder_of_parts_may_be_named_as_the_changes(shuttle):
    write_parquet(Path("late.parquet/part-0.parquet"), {"action": ["absent"], "id": ["S1"]})
    assert load(shuttle, changes="late.parquet").changes["id"].to_pylist() == ["S1"]
    Path("late.parquet/_delta_log").mkdir()
    with pytest.raises(InputError, match="is a Delta table"):
        load(shuttle, changes="late.parquet")


def sheet_of(*cells, further=()):
    return [[*TASK, *further], ["t", "A", "B", *cells]]


@pytest.mark.parametrize("is_1904", [False, True])
@pytest.mark.parametrize("date", [None, datetime.date(2025, 6, 2)])
@pytest.mark.parametrize(
    ("start", "end", "times"),
    [
        ((1 + 1 / 96, "hh:mm"), (1.0625, "hh:mm"), "24:15 25:30"),
        ((0.9999999999999999, "hh:mm"), (2.25, "[h]:mm"), "24:00 54:00"),
        ((-1 / 48, "hh:mm"), (-1 / 96, "[h]:mm"), "-00:30 -00:15"),
        (0.25, 0.5, "06:00 12:00"),
        (1.45, 1.55, "01:45 01:55"),
        (1.25, 1.3125, "30:00 31:30"),
        (datetime.datetime(2025, 6, 2, 23), datetime.date(2025, 6, 3), "23:00 24:00"),
    ],
)
def test_a_workbooks_times_are_read_in_either_date_system(is_1904, date, start, end, times):
    write_book("tasks.xlsx", is_1904, Sheet1=sheet_of(start, end))
    (row,) = rows_of("tasks.csv", date=date)
    assert f"{format_time(row['start'])} {format_time(row['end'])}" == times


def test_a_merged_cell_counts_for_each_of_its_rows():
    with Workbook("tasks.xlsx") as book:
        sheet = book.add_worksheet()
        for line, row in enumerate(
            [*sheet_of("08:00", "09:00", further=["vehicle"]), ["u", "B", "A", "09:10", "10:00"]]
        ):
            sheet.write_row(line, 0, row)
        sheet.merge_range("F2:F4", "V1")
    assert [row["vehicle"] for row in rows_of("tasks.csv")] == ["V1", "V1"]


def with_formula_saved_as(attributes, value):
    """Cell F2, in the column `requires`, as other libraries write it."""
    write_book("made.xlsx", Sheet1=sheet_of("08:00", "09:00", "=A1", further=["requires"]))
    with zipfile.ZipFile("made.xlsx") as made, zipfile.ZipFile("tasks.xlsx", "w") as book:
        for name in made.namelist():
            cell = f'<c r="F2"{attributes}><f>A1</f>{value}</c>'
            book.writestr(name, re.sub(r'<c r="F2".*?</c>', cell, made.read(name).decode()))
    return rows_of("tasks.csv")[0]["requires"]


@pytest.mark.parametrize("value", ["<v />", "", "<v>0</v>"])
def test_a_formula_with_no_saved_value_is_refused(value):
    with pytest.raises(
        InputError, match=r"sheet Sheet1, row 2, column requires.* cell F2 has no saved value"
    ):
        with_formula_saved_as("", value)


def test_a_formula_gives_its_saved_value():
    assert with_formula_saved_as(' t="str"', "<v>diesel</v>") == ["diesel"]
    assert with_formula_saved_as(' t="str"', "<v></v>") is None


def test_a_workbooks_fault_matters_only_where_it_is_used(shuttle):
    (shuttle / "tasks.csv").unlink()
    tasks = [
        [*TASK, "stock"],
        *([name, "A", "A", f"0{at}:00", f"0{at}:30", "=Z1"] for name, at in (("007", 8), ("7", 9))),
    ]
    write_book(shuttle / "schedule.xlsx", tasks=tasks, Sums=[["=1/0"]])
    assert tasks_of(load(shuttle)) == ["007 A 08:00 A 08:30", "7 A 09:00 A 09:30"]
    (shuttle / "crewplug.toml").write_text("[rules]\nlicences = ['stock']\n")
    with pytest.raises(InputError, match=r"column stock.* cell F2 has no saved value"):
        load(shuttle)


ZONE = ZoneInfo("Europe/Lisbon")
DATES = (datetime.date(2025, 6, 2), datetime.date(2025, 3, 29), datetime.date(2025, 10, 25))


def random_tables(draw):
    """Times are seconds, and ids are whole numbers. The nights of the later dates have a clock change."""
    tables = {name: [] for name in ("tasks", "duties", "assignments")}
    for duty in range(101, 104):
        time = start = draw.randrange(5 * 60, 23 * 60) * 60
        for task in range(duty * 10, duty * 10 + 3):
            begin = time + draw.randrange(5, 40) * 60
            time = begin + draw.randrange(20, 120) * 60 + draw.choice([0, 0, 30])
            tables["tasks"].append(
                {"task_id": task, "from_location": "A", "to_location": "A", "start": begin, "end": time}
                | {"vehicle": draw.choice([None, task]), "requires": draw.choice([None, ["é"], ["a", "b"]])}
                | {"personal": draw.choice([None, False])}
            )
            tables["assignments"].append({"duty_id": duty, "task_id": task, "role": "drive"})
        tables["duties"].append(
            {"duty_id": duty, "start_location": "A", "end_location": "A", "start": start, "end": time}
        )
    tables["locations"] = [{"location_id": at, "canteen": at == "A", "timezone": ZONE.key} for at in "AB"]
    tables["transfers"] = [
        {"from_location": "A", "to_location": "B", "minutes": draw.choice([12, 7.5, 1.25])}
    ]
    moved = tables["tasks"][0]
    tables["changes"] = [
        {"action": "absent", "id": 103, "end": None},
        {"action": "modify", "id": moved["task_id"], "end": moved["end"] + 60},
    ]
    return {name: {key: [row[key] for row in rows] for key in rows[0]} for name, rows in tables.items()}


def each(convert, cells):
    return [None if cell is None else convert(cell) for cell in cells]


def instants(cells, date):
    origin = datetime.datetime.combine(date, datetime.time(12), ZONE).timestamp() - 12 * HOUR
    return each(lambda time: datetime.datetime.fromtimestamp(origin + time, datetime.UTC), cells)


def by_the_clock(cells, date):
    """None where the clocks show one of the times twice."""
    shown = each(lambda moment: moment.astimezone(ZONE), instants(cells, date))
    if any(at and at.replace(fold=0).utcoffset() != at.replace(fold=1).utcoffset() for at in shown):
        return None
    return each(lambda moment: moment.replace(tzinfo=None), shown)


def as_parquet(draw, name, cells, date):
    unit, kind = draw.choice(["s", "ms", "us", "ns"]), type(next(filter(None, cells), ""))
    if name in ("start", "end"):
        forms = [pa.array(cells, pa.duration("s")).cast(pa.duration(unit))]
        forms += [
            pa.array(instants(cells, date), pa.timestamp(unit, zone)) for zone in ("UTC", ZONE.key, "-05:00")
        ]
        forms += [pa.array(shown, pa.timestamp(unit)) for shown in [by_the_clock(cells, date)] if shown]
        if max(filter(None, cells)) < 24 * HOUR:
            forms += [pa.array(cells, pa.time32("s")).cast(to) for to in (pa.time32("ms"), pa.time64("ns"))]
    elif kind in (int, float):
        forms = [pa.array(cells), pa.array(cells, pa.float32()), pa.array(each(str, cells))]
        forms.append(pa.array(each(lambda cell: Decimal(str(cell)), cells), pa.decimal128(18, 3)))
    elif kind is list:
        forms = [
            pa.array(cells),
            pa.array(cells, pa.large_list(pa.large_string())),
            pa.array(each("|".join, cells)),
        ]
    elif name in ("canteen", "personal"):
        forms = [pa.array(cells), pa.array(each(int, cells))]
    else:
        forms = [pa.array(cells, to) for to in (pa.string(), pa.large_string(), pa.string_view())]
        forms.append(forms[0].dictionary_encode())
    return draw.choice(forms)


def as_sheet(draw, name, cells, date):
    if name not in ("start", "end"):
        return each(lambda cell: "|".join(cell) if isinstance(cell, list) else cell, cells)
    shown = draw.choice(["hh:mm", "[h]:mm:ss", "h:mm AM/PM"])
    days = each(lambda time: (time / (24 * HOUR), shown), cells)
    return draw.choice([days, by_the_clock(cells, date) or days])


def as_csv(name, cells):
    write = format_time if name in ("start", "end") else "|".join if name == "requires" else str
    return [cell or "" for cell in each(write, cells)]


def by_row(columns):
    return [list(columns), *zip(*columns.values(), strict=True)]


@pytest.mark.parametrize("seed", seeds(12))
def test_the_same_tables_give_the_same_problem_in_every_kind_of_file(here, seed):
    draw, date = random.Random(seed), DATES[seed % 3]
    tables, sheets = random_tables(draw), {}
    for table, columns in tables.items():
        texts = by_row({name: as_csv(name, cells) for name, cells in columns.items()})
        write_files(here / "csv", **{table: "\n".join(map(",".join, texts))})
        typed = {name: as_parquet(draw, name, cells, date) for name, cells in columns.items()}
        write_parquet(here / "parquet" / f"{table}.parquet", typed)
        sheets[table] = by_row({name: as_sheet(draw, name, cells, date) for name, cells in columns.items()})
    books = [write_book(here / f"{is_1904}.xlsx", is_1904, **sheets) for is_1904 in (False, True)]

    def facts(path):
        problem = read(load_config({"input": path, "date": date}, {})).problem
        work = [list(map(asdict, by_id.values())) for by_id in (problem.tasks, problem.duties)]
        sides = (problem.schedule.transfers, problem.schedule.locations)
        return [*work, *(table.drop(["source_file", "source_row"]).to_pylist() for table in sides)]

    expected = facts(here / "csv")
    assert (len(expected[0]), len(expected[1])) == (9, 2)
    for path in (here / "parquet", *books):
        assert facts(path) == expected, path.name
