"""Which rows of a HASTUS export are read, and what is said of the others."""

from pathlib import Path

import pytest

from crewplug_adapters.hastus.days import parse_days
from support.files import rows, write_files
from support.formats import duties_of, load, tasks_of
from support.hastus import ACTIVITIES, TRIPS, export, warnings

EAST = ["east;;1;V;08:00;09:00;A;A;5;e"], ["east;;1;08:00;09:00;A;A;Operator;V"]
WEST = ["west;;1;W;10:00;11:00;A;A;6;w"], ["west;;1;10:00;11:00;A;A;Operator;W"]
BOTH = EAST[0] + WEST[0], EAST[1] + WEST[1]


def test_the_schedules_of_two_garages_are_one_day_and_are_written_back(crewplug):
    folder = export(*BOTH, '[hastus]\nschedule = ["east", "west"]')
    duties = {"east-1": "regular A 08:00 A 09:00 e", "west-1": "regular A 10:00 A 11:00 w"}
    assert duties_of(load(folder)) == duties
    assert not warnings(crewplug("convert", folder, "--export", "hastus"))
    assert rows("out/trips.csv", "schedule_id", "run_id", separator=";") == [("east", "1"), ("west", "1")]
    assert duties_of(load("out")) == duties


def test_each_listed_schedule_must_be_there(crewplug):
    error = crewplug("check", export(*BOTH, '[hastus]\nschedule = ["east", 7]'), status=2).stderr
    assert "value '7'" in error
    assert "one of: east (2 rows), west (2 rows)" in error


def test_a_row_with_no_schedule_is_read_only_where_there_is_no_choice(crewplug):
    stray = ";;;X;12:00;13:00;A;A;;x"
    folder = export([*BOTH[0], stray], BOTH[1], '[hastus]\nschedule = "west"')
    (warning,) = warnings(crewplug("convert", folder))
    assert "name no schedule" in warning
    assert "row=4" in warning
    assert rows("out/tasks.csv", "task_id") == [("w",)]
    assert len(load(export([*WEST[0], stray], WEST[1])).tasks) == 2


def test_a_schedule_in_another_letter_case_is_the_same():
    folder = export([*EAST[0], "East;;1;V;08:30;08:30;A;A;5;f"], EAST[1])
    assert duties_of(load(folder)) == {"1": "regular A 08:00 A 09:00 e f"}


def test_a_misspelt_schedule_is_named_with_its_file_and_row(crewplug):
    files = [*EAST[0], "eats;;1;V;08:30;08:30;A;A;5;f"], EAST[1]
    error = crewplug("check", export(*files), status=2).stderr
    assert "trips.csv, row 3, column schedule_id, value 'eats'" in error
    (warning,) = warnings(crewplug("convert", export(*files, '[hastus]\nschedule = "east"')))
    assert "'eats', which has no runs" in warning


@pytest.mark.parametrize(
    ("text", "days"),
    [("12345", "12345"), ("1-5", "12345"), ("1-3-5--", "135"), ("0111100", "2345"), ("7, 6", "67")],
)
def test_operating_days_in_each_notation(text, days):
    assert parse_days(text) == days


def with_days(east, west, config=""):
    folder = export([], [], config)
    for name, header, (one, other) in zip(("trips", "activities"), (TRIPS, ACTIVITIES), BOTH, strict=True):
        write_files(folder, **{name: f"{header.strip()};dty_operating_days\n{one};{east}\n{other};{west}\n"})
    return folder


def test_operating_days_or_the_schedule_choose_quietly(crewplug):
    assert not warnings(crewplug("convert", with_days("1-5", "6"), "--date", "2024-03-06"))
    assert rows("out/tasks.csv", "task_id") == [("e",)]
    assert len(load(with_days("1-5", "6", '[hastus]\nschedule = "west"')).tasks) == 1


def test_operating_days_that_are_no_digits_are_refused(crewplug):
    error = crewplug("check", with_days("12345", "Mo-Fr"), "--date", "2024-03-06", status=2).stderr
    assert "row 3, column dty_operating_days, value 'Mo-Fr': expected operating days as digits" in error


@pytest.mark.parametrize(
    ("trips", "steps", "config", "words"),
    [
        ([], [], 'places = { Z1 = "A" }', "places=Z1"),
        ([], [], 'trip_columns = { activity_type = "Art" }', "has no activity_type"),
        ([], ["east;;1;09:30;11:00;A;A;Operator;Q"], "", "hold no trip"),
        ([], ["east;;l;07:50;08:00;A;A;Sign-on;"], "", "neither work nor standby time"),
        ([], ["east;;1;09:00;09:00;A;B;Travel from;"], "", "A to B"),
        (["east;;;Q;05:00;09:00;A;A;wad;q"], [], "", "standby time that no run holds"),
        (["east;;;Q;00:30;01:00;A;A;5;q"], ["east;;2;22:00;02:00;A;A;wad;"], "", "read as early"),
        (
            [],
            ["east;;2;00:00;02:00;A;A;wad;", "east;;2;22:00;24:00;A;A;wad;"],
            "",
            "run 2 is read as lasting",
        ),
    ],
)
def test_what_is_left_out_or_in_doubt_is_named(crewplug, trips, steps, config, words):
    (warning,) = warnings(
        crewplug("convert", export(EAST[0] + trips, EAST[1] + steps, f"[hastus]\n{config}"))
    )
    assert words in warning


def test_numbers_that_were_saved_as_decimals_still_match():
    folder = export(
        ["wk;2.0;31.0;7.0;08:00;09:00;A;A;5;t", "wk;;;;10:00;11:00;A;A;5;open"],
        ["wk;02;31;08:00;09:00;A;A;Operator;7"],
    )
    assert duties_of(load(folder)) == {"31": "regular A 08:00 A 09:00 t"}


def test_a_transfer_takes_the_shortest_time_that_is_not_nought():
    travel = ["east;;1;09:00;09:00;A;B;Travel from;", "east;;2;09:00;09:12;A;B;Travel from;"]
    assert load(export(EAST[0], EAST[1] + travel)).transfers["minutes"].to_pylist() == [12]


def test_side_tables_of_an_earlier_export_are_named(crewplug):
    folder = write_files(
        export(*EAST),
        crewplug_duties="duty_id,start_location,end_location,start,end\n9,A,A,08:00,09:00\n",
        crewplug_tasks="trip_id,start,end,task_id,requires\ne,08:05,09:00,e,diesel\n",
    )
    duties, tasks = warnings(crewplug("convert", folder))
    assert "crewplug_duties.csv" in duties
    assert "crewplug_tasks.csv" in tasks


def test_a_night_by_the_clock_reads_as_the_same_tables_do():
    times = [("21:00", "23:30"), ("23:40", "00:00"), ("00:10", "03:00")]
    night = export(
        [f"n;;1;V;{start};{end};A;A;5;t{n}" for n, (start, end) in enumerate(times)],
        ["n;;1;21:00;03:00;A;A;Operator;V"],
    )
    tables = write_files(
        Path("tables"),
        tasks="task_id,from_location,to_location,start,end\n"
        + "".join(f"t{n},A,A,{start},{end}\n" for n, (start, end) in enumerate(times)),
        duties="duty_id,start_location,end_location,start,end\n1,A,A,21:00,03:00\n",
        assignments="duty_id,task_id,role\n1,t0,drive\n1,t1,drive\n1,t2,drive\n",
    )
    assert tasks_of(load(night)) == tasks_of(load(tables))
    assert duties_of(load(night)) == duties_of(load(tables)) == {"1": "regular A 21:00 A 27:00 t0 t1 t2"}


def test_files_with_another_ending_read_back_from_a_workbook(crewplug):
    folder = export(*EAST, '[hastus]\ntrips_file = "fahrten.txt"\nactivities_file = "dienste.dat"')
    (folder / "trips.csv").rename(folder / "fahrten.txt")
    (folder / "activities.csv").rename(folder / "dienste.dat")
    crewplug("convert", folder, "--export", "hastus-excel", "--out", "book")
    assert duties_of(load("book")) == {"1": "regular A 08:00 A 09:00 e"}
    assert tasks_of(load("book")) == tasks_of(load(folder))
