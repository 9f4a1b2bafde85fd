"""Placing reported times on the service day."""

import csv
import datetime
from dataclasses import replace
from pathlib import Path
from random import Random
from zoneinfo import ZoneInfo

import pytest

from crewplug.api import format_time, parse_time
from crewplug.model.service_day import ServiceDay
from crewplug.model.times import DAY, HOUR, MINUTE, NEVER
from crewplug.testing._random_days import random_day
from support.build import plan_of, solve
from support.days import problem_in, times, two_returns, warnings, work, write_schedule
from support.files import rows, summary
from support.seeds import seeds

OSLO = ZoneInfo("Europe/Oslo")
SPRING, AUTUMN = (
    datetime.date(2025, 3, 29),
    datetime.date(2025, 10, 25),
)  # the clocks change in the night after


def span(text):
    return tuple(parse_time(end) if end else None for end in text.split("-"))


def placed(hours, text, near=None, date=None):
    day = ServiceDay(date, OSLO, span(hours))
    return "-".join(
        "" if end is None else format_time(end) for end in day.place_span(*span(text), near and span(near))
    )


@pytest.mark.parametrize(
    ("hours", "text", "near", "expected"),
    [
        ("05:00-23:00", "02:00-", None, "02:00-"),
        ("06:00-30:00", "02:00-", None, "26:00-"),
        ("01:00-25:00", "02:00-", None, "02:00-"),
        ("06:00-30:00", "05:00-", None, "05:00-"),
        ("20:00-31:00", "05:00-", None, "29:00-"),
        ("00:30-80:00", "02:00-", None, "02:00-"),
        ("00:30-27:00", "26:00-", None, "26:00-"),
        ("00:30-27:00", "23:40-00:20", None, "23:40-24:20"),
        ("00:30-27:00", "25:00-02:00", None, "25:00-26:00"),
        ("00:30-27:00", "00:00-24:00", None, "00:00-24:00"),
        ("00:30-30:00", "01:00-02:00", "22:00-30:00", "25:00-26:00"),
        ("00:30-30:00", "01:00-02:00", "00:30-08:00", "01:00-02:00"),
        ("00:30-30:00", "-01:00", "22:00-30:00", "-25:00"),
        ("00:30-30:00", "08:00-23:00", "22:00-30:00", "08:00-23:00"),
    ],
)
def test_a_reported_time_takes_the_reading_that_fits(hours, text, near, expected):
    assert placed(hours, text, near) == expected


@pytest.mark.parametrize(
    ("hours", "text", "near"),
    [
        ("00:30-27:00", "02:00-", None),
        ("05:00-25:00", "02:00-", None),
        ("04:00-26:30", "02:00-10:00", None),
        ("04:00-30:00", "02:00-23:00", "22:00-30:00"),
    ],
)
def test_an_early_time_that_fits_both_readings_or_neither_is_refused_with_both(hours, text, near):
    with pytest.raises(ValueError, match=r"write \+02:00 for this morning, or 26:00 for tonight"):
        placed(hours, text, near)


def test_lengths_are_real_when_the_clocks_change():
    assert placed("20:00-31:00", "23:00-04:00", date=SPRING) == "23:00-27:00"
    assert placed("20:00-31:00", "23:00-04:00", date=AUTUMN) == "23:00-29:00"
    assert placed("05:00-23:00", "08:00-09:00", date=AUTUMN + datetime.timedelta(1)) == "08:00-09:00"
    with pytest.raises(ValueError, match="02:30 is skipped"):
        placed("20:00-31:00", "02:30-", date=SPRING)
    with pytest.raises(ValueError, match="write 26:30 for the first, or 27:30"):
        placed("20:00-31:00", "02:30-", date=AUTUMN)


def test_now_after_midnight_is_tonight(crewplug):
    crewplug("run", two_returns(hour=22), "--now", "00:30", "--absent", "D1")
    assert work() == {"D1": "out1 back1", "S1": "out2 back2"}
    assert 'now = "24:30"' in Path("out/crewplug.toml").read_text()
    crewplug("export", 1, "--out", "again")
    assert work("again") == work()


def test_a_plus_says_this_morning_and_the_output_keeps_that(crewplug):
    day = two_returns(hour=22)
    assert (
        "write +03:45 for this morning, or 27:45"
        in crewplug("run", two_returns("short", hour=20), "--now", "03:45", status=2).stderr
    )
    crewplug("run", day, "--now", "+00:30")
    crewplug("run", "out", "--absent", "D1", "--out", "next")
    assert work("next") == {"S1": "out1 back1 out2 back2"}


def test_now_may_be_an_instant(crewplug, monkeypatch):
    monkeypatch.setenv("CREWPLUG_TIMEZONE", "Europe/Oslo")
    crewplug("run", two_returns(hour=22), "--date", AUTUMN, "--now", "2025-10-26T02:30+01:00")
    assert 'now = "27:30"' in Path("out/crewplug.toml").read_text()


def test_a_time_that_is_taken_as_written_although_tonight_fits_is_named(crewplug):
    day = two_returns(
        hour=16, changes="action,id,from_location,to_location,start,end\nadd,late,A,A,00:10,00:40\n"
    )
    assert warnings(crewplug("run", day))[0].endswith(
        "00:10 is read as this morning; for tonight, write 24:10"
    )


@pytest.mark.parametrize(("span", "tonight"), [("04:30,", "28:30"), ("01:00,26:30", "25:00")])
def test_an_absence_that_may_be_meant_for_tonight_is_named(crewplug, span, tonight):
    day = two_returns(hour=22, changes=f"action,id,start,end\nabsent,D1,{span}\n")
    assert warnings(crewplug("run", day))[0].endswith(
        f"is read as this morning; for tonight, write {tonight}"
    )


def test_converted_changes_are_not_placed_a_second_time(crewplug):
    changes = (
        "action,id,from_location,to_location,start,end\nadd,early,A,A,+01:00,+01:30\nmodify,out2,,,01:05,\n"
    )
    crewplug("convert", two_returns(hour=22, changes=changes), "--out", "copy")
    crewplug("run", "copy")
    assert (times()["early"], times()["out2"]) == ("01:00-01:30", "25:05-25:50")


def test_now_does_not_go_back_unless_that_is_asked_for(crewplug):
    crewplug(
        "run", two_returns(), "--now", "08:30", "--absent", "D1", "--export", "tables", "--export", "turni"
    )
    for earlier in ("out", "out/turni"):
        error = crewplug("run", earlier, "--now", "05:10", "--out", "next", status=2).stderr
        assert "05:10 is before 08:30, when the input was repaired" in error
    assert not Path("next").exists()
    crewplug("run", "out", "--now", "05:10", "--go-back", "--out", "next")
    assert work("next")["S1"] == "out1 back1 out2 back2"


def test_another_config_does_not_lose_the_time_of_the_last_repair(crewplug):
    crewplug("run", two_returns(), "--now", "08:30", "--absent", "D1", "--date", "2025-06-03")
    result = crewplug("run", "out", "--config", "day/crewplug.toml", "--out", "next")
    assert warnings(result) == ["no `now` is set, so it is 08:30, when the input was repaired"]
    assert (work("next"), summary("next")["cost"]) == (work(), 0)
    assert 'date = "2025-06-03"' in Path("next/crewplug.toml").read_text()


def test_a_chain_runs_on_past_midnight(crewplug):
    Path("a.csv").write_text("action,id,minutes\ndelay,out2,5\n")
    Path("b.csv").write_text("action,id\nabsent,D1\n")
    crewplug("chain", "09:00=a.csv", "00:30=b.csv", "--input", two_returns(hour=22))
    assert work("out/2") == {"D1": "out1 back1", "S1": "out2 back2"}
    assert rows("out/2/applied_changes.csv", "action") == [("delay",), ("absent",)]


def shifted(schedule, seconds):
    def moved(table):
        later = [
            row | {end: row[end] + seconds for end in ("start", "end") if row[end] is not None}
            for row in table.to_pylist()
        ]
        return type(table).from_pylist(later, table.schema)

    return replace(
        schedule, **{name: moved(getattr(schedule, name)) for name in ("tasks", "duties", "changes")}
    )


def rewrite_times(path, write):

    table = rows(path)
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, table[0])
        writer.writeheader()
        for row in table:
            writer.writerow(row | write({end: parse_time(row[end]) for end in ("start", "end") if row[end]}))


@pytest.mark.parametrize("seed", seeds(45))
def test_a_day_shifted_across_midnight_or_a_clock_change_gives_the_same_plan_shifted(seed):
    """The schedule is written as instants, and `now` and the changes as the clocks show them."""
    random, date = Random(seed), (datetime.date(2025, 6, 3), SPRING, AUTUMN)[seed % 3]
    schedule, rules, now = random_day(seed)
    away = random.choice(schedule.duties.to_pylist())
    partial = {"action": "absent", "id": away["duty_id"], "start": away["end"] - 20 * MINUTE}
    changes = [*schedule.changes.to_pylist(), partial]
    schedule = replace(schedule, changes=type(schedule.changes).from_pylist(changes, schedule.changes.schema))
    shift = (17 if seed % 3 == 0 else 19) * HOUR + random.randint(0, 9) * 5 * MINUTE
    midnight = datetime.datetime.combine(date, datetime.time(), OSLO).astimezone(datetime.UTC)
    night = shifted(schedule, shift)
    first, last = ServiceDay().spanning(night).hours

    def instant(time):
        return (midnight + datetime.timedelta(seconds=time)).astimezone(OSLO)

    def as_reported(*times):
        """A time that the clocks show twice, or that lies outside the day's work, is rightly refused."""
        moments = [instant(time) for time in times]
        is_plain = all(at.replace(fold=0).utcoffset() == at.replace(fold=1).utcoffset() for at in moments)
        is_clear = is_plain and last > DAY and first <= times[0] <= last
        return [f"{at:%H:%M:%S}" if is_clear else at.isoformat() for at in moments]

    folder = write_schedule(night, Path("night"))
    for name in ("tasks", "duties"):
        rewrite_times(folder / f"{name}.csv", lambda row: {end: instant(row[end]).isoformat() for end in row})
    rewrite_times(
        folder / "changes.csv", lambda row: row and dict(zip(row, as_reported(*row.values()), strict=True))
    )
    settings = {"rules": rules, "date": date, "timezone": OSLO.key}
    by_day = problem_in(write_schedule(schedule, Path("day")), now=now and format_time(now), **settings)
    by_night = problem_in(folder, now=now and as_reported(now + shift)[0], **settings)

    assert by_night.now == (NEVER if now is None else now + shift)
    assert [(t.id, t.start, t.end) for t in by_night.tasks.values()] == [
        (t.id, t.start + shift, t.end + shift) for t in by_day.tasks.values()
    ]
    (_, usual), (_, late) = solve(by_day), solve(by_night)
    assert (plan_of(late), late.cost) == (plan_of(usual), pytest.approx(usual.cost))
    assert [(step.start, step.end) for duty in late.duties for step in duty.activities] == [
        (step.start + shift, step.end + shift) for duty in usual.duties for step in duty.activities
    ]
