"""Workbooks, dates, night work by the clock, and the limits on input."""

import datetime
import zipfile
from pathlib import Path

import pytest
from xlsxwriter import Workbook

from crewplug.api import LAYOUTS, InputError, Source
from crewplug.inputs.files import limits
from support.files import summary, write_files
from support.formats import duties_of, load, tasks_of
from support.typed import write_book

HEADER = "task_id,from_location,to_location,start,end\n"


def times_of(start, end, date=None):
    Path("tasks.csv").write_text(f"{HEADER.replace(',', ';')}1;A;B;{start};{end}\n")
    source = Source(Path(), date=date)
    found = source.table("tasks.csv", LAYOUTS["tasks"]).to_pylist()
    source.raise_faults()
    return found[0]["start"], found[0]["end"]


@pytest.mark.parametrize(
    ("start", "end"),
    [
        ("2024-03-01 23:40", "2024-03-02T00:20:00"),
        ("29.02.2024 23:40", "1.3.2024 0:20"),
        ("01/03/2024 11:40 PM", "02/03/2024 12:20 AM"),
        ("1 Mar 2024 23:40", "02-MAR-24 00:20"),
        ("3/1/24 23:40", "3/2/24 00:20"),
        ("0.986111111", "1.013888889"),
        ("45352,986111111", "45353,013888889"),
        ("23:40", "01/01/1900 00:20:00"),
    ],
)
def test_a_time_may_come_with_a_date_or_as_a_spreadsheet_stores_it(start, end):
    assert times_of(start, end) == (85_200, 87_600)


def test_dates_count_from_the_service_date():
    assert times_of("2024-03-01 23:40", "2024-03-02 00:20", datetime.date(2024, 3, 2)) == (-1200, 1200)


@pytest.mark.parametrize(
    ("start", "end", "words"),
    [
        ("0.25", "0.50", "a time of day or a fraction of a day"),
        ("1.05", "0.3125\n2;A;B;9.10;10.00", "1.05 may be a time of day"),
        ("13/01/2024 08:00", "01/13/2024 09:00", "expected real dates in one order"),
        ("2024-03-01 08:00", "2025-03-01 09:00", "365 days from the service date"),
        ("2024-03-01 08:00", "2024-03-01 09:61", "row 2, column end.*with a time as HH:MM"),
    ],
)
def test_a_doubtful_time_is_refused(start, end, words):
    with pytest.raises(InputError, match=words):
        times_of(start, end)


def test_night_work_may_be_written_by_the_clock(here):
    night = write_files(
        here / "night",
        tasks=HEADER + "late,A,B,23:40,00:20\nlater,B,A,00:40,01:10\nearly,A,A,00:45,01:15\n",
        duties="duty_id,kind,start_location,end_location,start,end\nN,regular,A,A,23:00,01:30\nE,regular,A,A,00:30,08:00\n",
        assignments="duty_id,task_id,role\nN,late,drive\nN,later,drive\nE,early,drive\n",
        changes="action,id,start,end\nmodify,later,00:45,01:15\n",
    )
    schedule = load(night)
    assert tasks_of(schedule) == ["late A 23:40 B 24:20", "later B 24:40 A 25:10", "early A 00:45 A 01:15"]
    assert duties_of(schedule)["N"] == "regular A 23:00 A 25:30 late later"
    assert schedule.changes["start"].to_pylist() == [24 * 3600 + 45 * 60]


def test_a_workbook_is_read_as_planners_keep_it(crewplug, shuttle):
    tasks = [
        ["Monday's tasks"],
        [],
        ["Task ID", "From location", "To location", "Start", "End", "Passenger only"],
    ]
    tasks += [
        ["007", "A", "B", datetime.time(8), 9 / 24, False],
        [7, "B", "A", "9.10", datetime.timedelta(hours=25), None],
    ]
    book = write_book(shuttle / "plan.xlsx", Notes=[["hello"]], Tasks=tasks)
    assert tasks_of(load(book)) == ["007 A 08:00 B 09:00", "7 B 09:10 A 25:00"]
    write_book("sick.xlsx", Sheet1=[["action", "id"], ["absent", "S1"], ["absent", "D9"]])
    assert (
        "sick.xlsx, sheet Sheet1, row 3, column id, value 'D9'"
        in crewplug("check", shuttle, "--config", _config("changes = 'sick.xlsx'"), status=2).stderr
    )


def _config(text):
    Path("other.toml").write_text(text)
    return "other.toml"


def test_a_workbook_that_a_run_wrote_is_the_next_runs_input(crewplug, shuttle):
    crewplug("run", shuttle, "--export", "excel")
    crewplug("run", "out", "--absent", "S1", "--out", "next")
    assert (summary()["uncovered"], summary("next")["uncovered"]) == (0, 2)
    write_book("out/changes.xlsx", Sheet1=[["action", "id"], ["absent", "S1"]])
    crewplug("run", "out", "--export", "excel")
    assert (summary()["uncovered"], Path("out/changes.xlsx.applied-1").exists()) == (2, True)


def test_a_failed_formula_or_an_old_workbook_is_refused(here):
    with Workbook("tasks.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, HEADER.strip().split(","))
        sheet.write_formula(1, 1, "=NA()", None, "#N/A")
    with pytest.raises(InputError, match=r"column from_location.*#N/A in cell B2"):
        load("tasks.xlsx")
    Path("old.xls").write_bytes(b"\xd0\xcf")
    with pytest.raises(InputError, match=r"save it as \.xlsx"):
        load("old.xls")


def test_input_past_a_limit_is_refused_before_it_is_unpacked(shuttle, monkeypatch):
    with zipfile.ZipFile("bomb.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("tasks.csv", b"0" * 11_000_000)
    with Workbook("far.xlsx") as book:
        book.add_worksheet("tasks").write(1_000_000, 16_000, "x")
    for path, words in (
        ("bomb.zip", "times its size once unpacked; the limit is 250"),
        ("far.xlsx", "cells up to"),
    ):
        with pytest.raises(InputError, match=words):
            load(path)
    (shuttle / "changes.csv").write_text("action,id\nabsent," + "x" * limits.LINE_CHARACTERS)
    with pytest.raises(InputError, match=r"changes\.csv, row 2: has 100,007 characters in one line"):
        load(shuttle)
    for name, words in (("ROWS", "tasks.csv: has 3 rows"), ("FILE_BYTES", r"tasks.csv: has \d+ bytes")):
        monkeypatch.setattr(limits, name, 2)
        with pytest.raises(InputError, match=words):
            load(shuttle)


def test_a_config_from_a_word_processor_is_read(shuttle):
    Path("crewplug.toml").write_bytes("absent\xa0=\xa0['S1']\r\n".encode("utf-16"))
    assert load(shuttle).changes["id"].to_pylist() == ["D1", "S1"]
