"""Trips of a GTFS feed that run as one train, and those that only run alike."""

import pytest

from support.files import summary
from support.formats import MONDAY, cells, duties_of, put, tasks_of
from support.gtfs import feed, names, read, trip

EAST, WEST = "P 07:00, Q 07:40-07:45, R 08:20", "P 07:00, Q 07:40-07:50, S 08:10"
DIVIDING = trip("east", EAST), trip("west", WEST)


def test_a_train_that_divides_needs_one_driver_until_then():
    schedule, warnings = read(feed(*DIVIDING), "relief_points = []")
    assert tasks_of(schedule) == [
        "east/1 P 07:00 Q 07:40",
        "east/2 Q 07:45 R 08:20",
        "west/2 Q 07:50 S 08:10",
    ]
    assert cells(schedule.calls, "trip_id", "coupled_to")[3:] == [("west", "east"), *[("west", None)] * 2]
    assert names(warnings, "one train", "east and west (P to Q)")


def test_a_setting_gives_each_portion_its_own_driver():
    schedule, warnings = read(feed(*DIVIDING), "coupled_trains = false")
    assert (tasks_of(schedule), warnings) == (["east P 07:00 R 08:20", "west P 07:00 S 08:10"], [])


def test_the_second_driver_starts_where_the_train_divides(crewplug):
    back = trip("home", "R 08:30, Q 09:05-09:15, P 09:55"), trip("join", "S 08:30, Q 08:50-09:15, P 09:55")
    put(".", {"crewplug.toml": "[gtfs]\nbases = ['P', 'Q']\n[rules]\nsign_on = 0\nsign_off = 0\n"})
    crewplug("run", put("feed", feed(*DIVIDING, *back)), "--date", MONDAY, "--export", "tables")
    # Two duties at 1,000, and 175 and 60 minutes at 60 an hour.
    assert (summary()["uncovered"], summary()["cost"]) == (0, 2235)


def test_three_portions_leave_the_train_one_by_one():
    files = feed(
        trip("far", "P 07:00, Q 07:30-07:35, R 08:00-08:05, S 09:00"),
        trip("mid", "P 07:00, Q 07:30-07:35, R 08:00-08:10, T 08:30"),
        trip("near", "P 07:00, Q 07:30-07:40, U 08:00"),
    )
    assert read(files)[0].tasks["task_id"].to_pylist() == ["far/1", "far/2", "far/3", "mid/3", "near/2"]


@pytest.mark.parametrize(
    ("east", "west", "minutes"),
    [
        ({}, {}, 8),
        ({}, {"route_id": "branch"}, 40),
        ({"trip_short_name": 71}, {"trip_short_name": 81, "route_id": "branch"}, 40),
        ({"trip_short_name": 71, "route_id": "tram"}, {"trip_short_name": 71}, 8),
    ],
)
def test_a_portion_that_is_left_on_the_way_has_no_task(east, west, minutes):
    shared = f"P 07:00, T 07:04, Q 07:{minutes:02}"
    schedule, _ = read(feed(trip("east", f"{shared}, R 08:20", **east), trip("west", shared, **west)))
    assert schedule.tasks["task_id"].to_pylist() == ["east/1", "east/2"]


@pytest.mark.parametrize(
    ("one", "other", "is_named"),
    [
        (trip("a", EAST, route_id="bus"), trip("b", WEST, route_id="bus"), False),
        (
            trip("a", "P 07:00, Q 07:09, R 08:00"),
            trip("b", "P 07:00, Q 07:09, S 08:00", route_id="branch"),
            False,
        ),
        (
            trip("a", "T 06:00, P 07:00, Q 07:09, R 08:00"),
            trip("b", "U 06:00, P 07:00, Q 07:09, S 08:00"),
            False,
        ),
        (trip("a", "P 07:00, T 07:20, Q 07:40"), trip("b", "P 07:00, U 07:20, Q 07:40"), False),
        (trip("a", EAST), trip("b", WEST.replace("07:00", "07:01")), False),
        (trip("a", EAST, route_id="tram"), trip("b", WEST, route_id="tram"), True),
        (trip("a", EAST, trip_short_name=71), trip("b", WEST, trip_short_name=81), True),
        (trip("a", EAST), trip("b", EAST), True),
    ],
    ids=["buses", "parallel", "midway", "other ways", "a minute apart", "trams", "two numbers", "twins"],
)
def test_trips_that_only_run_alike_stay_apart(one, other, is_named):
    schedule, warnings = read(feed(one, other), "relief_points = []")
    assert schedule.tasks["task_id"].to_pylist() == ["a", "b"]
    assert names(warnings, "may be one train", "a and b") == is_named


def test_trains_at_different_platforms_stay_apart():
    stops = "stop_id,parent_station\nP,\nP2,P\nQ,\nR,\nS,\n"
    schedule, _ = read(feed(DIVIDING[0], trip("west", WEST.replace("P", "P2")), stops=stops))
    assert schedule.tasks["task_id"].to_pylist() == ["east", "west"]


def test_a_train_divides_only_where_it_stops():
    shared = "P 07:00, Q 07:40, T 07:44 pickup_type=1 drop_off_type=1"
    schedule, _ = read(feed(trip("east", f"{shared}, R 08:20"), trip("west", f"{shared}, S 08:10")))
    assert tasks_of(schedule)[-1] == "west/2 Q 07:40 S 08:10"


@pytest.mark.parametrize(
    ("joins", "work"),
    [("Q", {"1": ["east/2"], "2": ["west/1", "west/2"]}), ("P", {"1": ["east"], "2": ["west"]})],
)
def test_the_runs_say_which_portions_have_a_driver(joins, work):
    header = "service_id,run_number,start_trip_id,start_stop_id,end_trip_id\n"
    schedule, _ = read(feed(*DIVIDING, runcut=f"{header}week,1,east,{joins},east\nweek,2,west,P,west\n"))
    assert {name: duty.split()[5:] for name, duty in duties_of(schedule).items()} == work
    assert len(schedule.tasks) == len(schedule.assignments)
