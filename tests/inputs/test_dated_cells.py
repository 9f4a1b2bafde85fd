"""Cells with dates, offsets and zones, and times by the clock, on nights when the clocks change."""

import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import pyarrow as pa
import pytest
from structlog.testing import capture_logs

from crewplug.api import LAYOUTS, InputError, Source, format_time
from crewplug.config.loading import load_config
from crewplug.inputs.files.dates import place_dated
from crewplug.model.service_day import ServiceDay
from crewplug.pipeline.stages.reading import read
from support.files import write_files
from support.formats import load, tasks_of
from support.typed import write_parquet

# In Chicago the clocks go back at 02:00 on 2 November 2025, and forward on 9 March.
ZONE, AUTUMN, SPRING = "America/Chicago", datetime.date(2025, 11, 1), datetime.date(2025, 3, 8)
PLACES = f"location_id,timezone\nA,{ZONE}\n"
DUTY = "duty_id,start_location,end_location,start,end"


def night(start, end, **tables):
    own = {
        "tasks": f"task_id,from_location,to_location,start,end\nt,A,A,{start},{end}\n",
        "duties": f"{DUTY}\nN,A,A,{start},{end}\n",
        "assignments": "duty_id,task_id,role\nN,t,drive\n",
    }
    return write_files(Path("night"), **own | tables)


def warnings_of(path, **flags):
    with capture_logs() as lines:
        schedule = load(path, **flags)
    return schedule, " ".join(line["event"] for line in lines if line["log_level"] == "warning")


@pytest.mark.parametrize(
    ("start", "end", "date", "last"),
    [
        ("2025-11-01 23:00", "2025-11-02 04:00", None, "29:00"),
        ("2025-03-08 23:00", "2025-03-09 04:00", None, "27:00"),
        ("2025-11-01T23:00:00-05:00", "2025-11-02T01:30:00-06:00", None, "26:30"),
        ("2025-11-02T04:00Z", "2025-11-02 10:00:00.000 UTC", None, "29:00"),
        ("2025-11-02 05:00:00+01", "2025-11-02 11:00:00.0000000 +0100", AUTUMN, "29:00"),
        ("23:00", "04:00", AUTUMN, "29:00"),
        ("23:00", "04:00", SPRING, "27:00"),
        ("23:00", "28:00", AUTUMN, "28:00"),
    ],
)
def test_lengths_are_real_minutes(start, end, date, last):
    assert tasks_of(load(night(start, end, locations=PLACES), date=date)) == [f"t A 23:00 A {last}"]


@pytest.mark.parametrize("where", ["config", "side_tables", "parquet"])
def test_the_zone_is_found_wherever_it_is_given(where):
    folder, flags = night("2025-11-02T04:00Z", "2025-11-02T10:00Z"), {}
    if where == "config":
        flags["timezone"] = ZONE
    elif where == "side_tables":
        flags["side_tables"] = write_files(Path("site"), locations=PLACES)
    else:
        write_parquet(folder / "LOCATIONS.parquet", {"location_id": ["A"], "timezone": [ZONE]})
    reading = read(load_config({"input": folder} | flags, {}))
    assert tasks_of(reading.schedule) == ["t A 23:00 A 29:00"]
    assert (reading.day.date, reading.day.zone.key) == (AUTUMN, ZONE)


def test_a_second_zone_is_named():
    _, warnings = warnings_of(night("08:00", "09:00", locations=f"{PLACES}B,America/Denver\n"))
    assert warnings == f"all times are read in {ZONE}, although locations also names America/Denver"


def parquet_night(task_type, duty_type, **options):
    def times(kind):
        moments = (datetime.datetime(2025, 11, 1, 23), datetime.datetime(2025, 11, 2, 4))
        cells = [[at.replace(tzinfo=ZoneInfo(ZONE) if kind.tz else None)] for at in moments]
        return {"start": pa.array(cells[0], kind), "end": pa.array(cells[1], kind)}

    tasks = {"task_id": ["t"], "from_location": ["A"], "to_location": ["A"]} | times(task_type)
    duties = {"duty_id": ["N"], "start_location": ["A"], "end_location": ["A"]} | times(duty_type)
    work = {"duty_id": ["N"], "task_id": ["t"], "role": ["drive"]}
    for name, columns in (("tasks", tasks), ("duties", duties), ("assignments", work)):
        write_parquet(Path("night", f"{name}.parquet"), columns, **options)
    return Path("night")


def test_a_zone_that_a_later_file_names_serves_the_earlier_ones():
    folder = parquet_night(pa.timestamp("us"), pa.timestamp("ns", ZONE))
    assert tasks_of(load(folder)) == ["t A 23:00 A 29:00"]


def test_instants_with_no_zone_are_warned_of():
    utc = pa.timestamp("us", "UTC")
    schedule, warnings = warnings_of(parquet_night(utc, utc))
    assert tasks_of(schedule) == ["t A 04:00 A 10:00"]
    assert "read in UTC as no time zone is known" in warnings


@pytest.mark.parametrize(
    ("setting", "times"), [(None, "23:00 A 29:00"), ("utc", "23:00 A 29:00"), ("local", "04:00 A 10:00")]
)
def test_int96_is_taken_for_utc_with_a_warning_unless_it_is_set(setting, times):
    utc = pa.timestamp("us", "UTC")
    folder = parquet_night(utc, utc, use_deprecated_int96_timestamps=True, store_schema=False)
    schedule, warnings = warnings_of(folder, timezone=ZONE, int96=setting)
    assert (tasks_of(schedule), "INT96" in warnings) == ([f"t A {times}"], setting is None)


@pytest.mark.parametrize(
    ("start", "end", "date", "words"),
    [
        ("2025-11-01 23:00", "2025-11-02 01:30", None, "comes twice .* 25:30 for the first, or 26:30"),
        ("2025-03-08 23:00", "2025-03-09 02:30", None, "02:30 is skipped"),
        ("23:00", "01:30", AUTUMN, "comes twice"),
    ],
)
def test_a_clock_time_that_comes_twice_or_never_is_refused(start, end, date, words):
    with pytest.raises(InputError, match=rf"tasks\.csv, row 2, column end, .*{words}"):
        load(night(start, end, locations=PLACES), date=date)


def test_calls_after_midnight_follow_their_trip():
    calls = "trip_id,location_id,arrival,departure\nt,A,23:40,23:40\nt,A,23:59,00:01\nt,A,00:20,00:20\n"
    departures = load(night("23:40", "00:20", calls=calls)).calls["departure"].to_pylist()
    assert list(map(format_time, departures)) == ["23:40", "24:01", "24:20"]


@pytest.mark.parametrize(
    ("written", "meant", "is_doubtful"),
    [
        ("17:00,06:00", ["-07:00", "30:00"], False),
        ("-07:00,30:00", ["-07:00", "30:00"], False),
        ("01:00,22:00", ["01:00", "22:00"], False),
        ("01:00,15:00", ["01:00", "15:00"], True),
        ("2025-06-01 17:00,2025-06-03 06:00", ["-07:00", "30:00"], True),
    ],
)
def test_times_of_rest_lie_before_and_after_the_duty(written, meant, is_doubtful):
    duties = f"{DUTY},previous_end,next_start\nN,A,A,08:00,14:00,{written}\n"
    schedule, warnings = warnings_of(night("08:00", "14:00", duties=duties))
    (duty,) = schedule.duties.to_pylist()
    assert [format_time(duty[name]) for name in ("previous_end", "next_start")] == meant
    assert bool(warnings) == is_doubtful


@pytest.mark.parametrize(
    ("times", "date", "expected"),
    [
        ("+02:00,+03:00", None, ("02:00", True)),
        ("+02:00,25:00", None, ("02:00", True)),
        ("+02:00,03:00", None, ("02:00", None)),
        ("2025-11-01 02:00,", AUTUMN, ("02:00", True)),
        ("2025-11-02 02:00,", None, ("02:00", None)),
    ],
)
def test_a_change_whose_times_carry_their_day_is_exact(here, times, date, expected):
    write_files(here, changes=f"action,id,start,end\nabsent,N,{times}\n")
    (row,) = Source(here, date=date).table("changes.csv", LAYOUTS["changes"]).to_pylist()
    assert (format_time(row["start"]), row["exact_times"]) == expected


def test_a_change_that_is_an_instant_needs_a_zone():
    folder = night("08:00", "14:00", changes="action,id,end\nmodify,t,2025-11-01T19:10Z\n")
    with pytest.raises(InputError, match=r"changes\.csv, row 2, column end, .*needs a `timezone`"):
        load(folder, date=AUTUMN)
    assert load(folder, date=AUTUMN, timezone=ZONE).changes["end"].to_pylist() == [14 * 3600 + 600]


def test_a_dated_text_is_placed_on_the_day():
    day = ServiceDay(AUTUMN, ZoneInfo(ZONE))
    texts = ("2025-11-02T01:30-06:00", "2025-11-01 14:10", "2.11.2025 04:00")
    assert [format_time(place_dated(text, day)) for text in texts] == ["26:30", "14:10", "29:00"]
    assert place_dated("14:10", day) is None
    with pytest.raises(ValueError, match="needs the service date"):
        place_dated(texts[0], ServiceDay())
