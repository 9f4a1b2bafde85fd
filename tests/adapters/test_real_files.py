"""Operators' real files, where they lie beside the checkout."""

import csv
import zipfile

import pytest
from structlog.testing import capture_logs

from crewplug.api import InputError
from support.formats import cells, load
from support.seeds import thorough


def trips_of(schedule):
    """A trip that is coupled to another all the way has calls, but no task."""
    driven = {trip or task for task, trip in cells(schedule.tasks, "task_id", "trip_id")}
    return driven | {trip for trip, leader in cells(schedule.calls, "trip_id", "coupled_to") if leader}


@pytest.mark.parametrize(
    ("file", "date", "trips", "duties"),
    [
        ("stif/manhattan-2021-01.zip", None, 10_603, 1192),
        ("gtfs/njtransit-hoboken-2014.zip", "2014-04-08", 374, 0),
        ("gtfs/la-metro-rail-2024.zip", "2024-01-09", 1286, 0),
        ("gtfs/batonrouge-cats-runcut-2021.zip", "2021-02-23", 950, 88),
    ],
)
@thorough
def test_a_real_set_loads_with_its_counts(shared, file, date, trips, duties):
    schedule = load(shared / "data" / file, date=date)
    assert (len(trips_of(schedule)), len(schedule.duties)) == (trips, duties)
    assert not duties or len(schedule.assignments) == len(schedule.tasks)


@thorough
@pytest.mark.parametrize(
    ("name", "date", "trips", "updates", "applied", "unknown"),
    [("nmbs-belgium-2019", "2019-06-04", 4683, 453, 453, 0), ("bart-2019", "2019-08-07", 1112, 91, 72, 18)],
)
def test_a_realtime_capture_applies_to_its_feed(shared, name, date, trips, updates, applied, unknown):
    feed = shared / "data" / "gtfs" / f"{name}.zip"
    with capture_logs() as logs:
        schedule = load(feed, date=date, realtime=feed.with_suffix(".trip-updates.pb"))
    counts = {line["event"]: line for line in logs}
    assert len(trips_of(schedule)) == trips
    assert [counts["read trip updates"][key] for key in ("updates", "applied")] == [updates, applied]
    assert counts.get("left out updates for unknown trips", {"count": 0})["count"] == unknown


@thorough
def test_the_belgian_trains_that_are_read_as_coupled_have_one_number(shared):
    feed = shared / "data" / "gtfs" / "nmbs-belgium-2019.zip"
    with zipfile.ZipFile(feed) as archive:
        rows = csv.DictReader(archive.read("trips.txt").decode().splitlines())
    numbers = {row["trip_id"]: row["trip_short_name"] for row in rows}
    calls = cells(load(feed, date="2019-06-04").calls, "trip_id", "coupled_to")
    pairs = {(trip, leader) for trip, leader in calls if leader}
    assert len(pairs) == 70
    assert all(numbers[trip] == numbers[leader] for trip, leader in pairs)


@pytest.mark.parametrize(
    ("name", "date", "runs"),
    [
        ("employee-assignments", "2024-07-06", 2),
        ("extra-staffing-for-a-special-event", "2024-08-20", 2),
        ("jobs-of-entirely-nonrevenue-operations", None, 1),
        ("multiple-operators-on-the-same-trip", None, 2),
        ("multiple-runs-on-a-single-block-with-mid-trip", None, 2),
        ("run-as-directed-work", None, 1),
        ("single-run-with-pull-out-and-lunch-break", None, 1),
        ("trip-worked-by-different-runs-on-different-da", "2024-09-02", 2),
    ],
)
def test_a_tods_fragment_loads_its_runs(shared, name, date, runs):
    assert len(load(shared / "data" / "tods-examples" / name, date=date).duties) == runs


def test_a_tods_fragment_with_no_runs_is_told_which_file_it_lacks(shared):
    with pytest.raises(InputError, match=r"run_events\.txt: not found"):
        load(shared / "data" / "tods-examples" / "vehicle-assignments")
