"""A GTFS timetable: its calls, frequencies, vehicles and supplements, and what is reported of it."""

import pytest

from crewplug.api import InputError, format_time
from support.formats import cells, tasks_of
from support.gtfs import feed, names, read, trip, vehicles_of

OUT, BACK = trip("out", "P 07:00, Q 07:20, R 07:50"), trip("back", "R 08:00, Q 08:30, P 08:50")
LOCAL = trip("local", "Q 10:00, S 10:10")
BLOCKS = "vehicles = 'blocks'"
FREQUENCIES = "trip_id,start_time,end_time,headway_secs,exact_times\n"


def links(*rows):
    return "from_trip_id,to_trip_id,transfer_type\n" + "".join(f"{row}\n" for row in rows)


@pytest.mark.parametrize(
    ("pickup", "drop_off", "options", "tasks"),
    [
        ("1", "1", "", ["fast"]),
        ("1.0", "1.0", "", ["fast"]),
        ("1", "1", "relief_points = ['Q']", ["fast/1", "fast/2"]),
        ("1", "", "", ["fast/1", "fast/2"]),
        ("3", "2", "", ["fast/1", "fast/2"]),
    ],
)
def test_a_train_is_not_cut_where_it_passes_unless_asked(pickup, drop_off, options, tasks):
    fast = trip("fast", f"P 07:00, Q 07:20 pickup_type={pickup} drop_off_type={drop_off}, R 07:50")
    schedule, warnings = read(feed(fast, LOCAL), options)
    assert (schedule.tasks["task_id"].to_pylist(), warnings) == ([*tasks, "local"], [])
    assert schedule.calls["passes"].to_pylist()[:3] == [None, pickup == drop_off or None, None]


@pytest.mark.parametrize(
    ("distances", "times"),
    [
        ((0, 1, 4, 10), ["07:03", "07:12"]),
        ((0, "", 4, 10), ["07:10", "07:20"]),
        ((0, 5, 4, 9), ["07:10", "07:20"]),
    ],
)
def test_untimed_calls_are_spread_by_distance_or_else_evenly(distances, times):
    calls = "P 07:00 {0}={1}, Q {0}={2}, R {0}={3}, S 07:30 {0}={4}".format("shape_dist_traveled", *distances)
    schedule, warnings = read(feed(trip("slow", calls)), "relief_points = ['R']")
    assert [format_time(time) for time in schedule.calls["arrival"].to_pylist()[1:3]] == times
    assert (tasks_of(schedule), warnings) == (
        [f"slow/1 P 07:00 R {times[1]}", f"slow/2 R {times[1]} S 07:30"],
        [],
    )


def test_an_estimated_time_is_no_relief_unasked():
    schedule, _ = read(feed(trip("slow", "P 07:00, Q, R 07:30"), LOCAL))
    assert schedule.tasks["task_id"].to_pylist() == ["slow", "local"]


def test_a_trips_first_call_says_what_the_feed_calls_it():
    shuttle = trip("s", "P 00:00, Q 00:10", direction_id=1, block_id="k")
    spans = FREQUENCIES + "s,06:00:00,06:20:00,1200,1\ns,23:50:00,00:10:00,900,\n"
    schedule, warnings = read(feed(shuttle, frequencies=spans))
    columns = ("trip_id", "feed_trip_id", "route_id", "direction_id", "block_id", "service_id", "headway")
    assert cells(schedule.calls, *columns)[::2] == [
        ("s@06:00:00", "s", "rail", "1", "k", "week", None),
        ("s@23:50:00", "s", "rail", "1", "k", "week", 15),
        ("s@24:05:00", "s", "rail", "1", "k", "week", 15),
    ]
    assert (cells(schedule.calls, "route_id")[1], warnings) == ((None,), [])


@pytest.mark.parametrize("options", ["", BLOCKS, "vehicles = 'inferred'"])
@pytest.mark.parametrize("blocks", [("", ""), ("k", "m")])
def test_linked_trips_share_a_vehicle_whatever_blocks_or_guesses_say(blocks, options):
    files = feed(
        trip("a", "P 07:00, Q 07:30", block_id=blocks[0]),
        trip("b", "P 07:10, Q 07:40", block_id=blocks[1]),
        trip("c", "Q 07:42, P 08:10", block_id=blocks[0]),
        trip("d", "Q 08:00, P 08:30", block_id=blocks[1]),
        transfers=links("a,d,4", "b,c,5", "a,c,1"),
    )
    schedule, warnings = read(files, options)
    assert (list(vehicles_of(schedule).values()), warnings) == (["a d", "b c"], [])


def test_a_vehicle_follows_one_portion_of_a_train_that_divides():
    files = feed(
        trip("trunk", "P 07:00, Q 07:30", block_id="k"),
        trip("east", "Q 07:35, R 08:00", block_id="m"),
        trip("west", "Q 07:40, S 08:00", block_id="k"),
        transfers=links("trunk,east,4", "trunk,west,4"),
    )
    schedule, warnings = read(files, BLOCKS)
    assert vehicles_of(schedule) == {"k": "trunk west", "m": "east"}
    assert names(warnings, "divide", "trunk to east")


def test_a_link_to_the_next_days_trip_joins_nothing_today():
    schedule, warnings = read(feed(OUT, BACK, transfers=links("back,out,4", "out,back,4")), BLOCKS)
    assert (list(vehicles_of(schedule).values()), warnings) == (["out back"], [])


def test_each_run_of_a_linked_frequency_goes_on_to_the_first_that_is_free():
    spans = FREQUENCIES + "out,07:00:00,07:40:00,1200,1\nback,08:15:00,08:50:00,1200,1\n"
    schedule, _ = read(feed(OUT, BACK, frequencies=spans, transfers=links("out,back,5")), BLOCKS)
    assert list(vehicles_of(schedule).values()) == [
        "out@07:00:00 back@08:15:00",
        "out@07:20:00 back@08:35:00",
    ]


def test_an_overlapping_block_is_several_vehicles_that_each_go_on_from_where_they_stand():
    calls = {
        "a": "P 06:00, Q 07:00",
        "x": "R 07:10, S 08:10",
        "b": "Q 07:20, P 08:20",
        "y": "S 08:30, R 09:30",
    }
    schedule, warnings = read(feed(*(trip(*pair, block_id="k") for pair in calls.items())), BLOCKS)
    assert vehicles_of(schedule) == {"k": "a b", "k#2": "x y"}
    assert set(schedule.calls["block_id"].drop_null().to_pylist()) == {"k"}
    assert names(warnings, "overlap", "k (x and b)")


def test_a_turn_that_is_a_minute_late_stays_one_vehicle():
    files = feed(trip("a", "P 06:00, Q 07:01", block_id="k"), trip("b", "Q 07:00, P 08:00", block_id="k"))
    schedule, warnings = read(files, BLOCKS)
    assert vehicles_of(schedule) == {"k": "a b"}
    assert names(warnings, "k (a and b)")


def test_agencies_are_chosen_by_id_or_name():
    files = feed(
        OUT,
        trip("coach", "P 09:00, R 10:00", route_id="bus"),
        agency="agency_id,agency_name,agency_timezone\n1,Rails,Europe/Paris\n2,Roads,Europe/Paris\n",
        routes="route_id,agency_id,route_type\nrail,1,2\nbus,2,3\n",
    )
    assert names(read(files)[1], "agencies", "2, 1")
    schedule, warnings = read(files, "agencies = ['Roads']")
    assert (tasks_of(schedule), warnings) == (["coach P 09:00 R 10:00"], [])


def test_a_deleted_route_takes_its_trips_unless_they_are_given_another():
    files = feed(
        OUT,
        trip("gone", "P 09:00, R 10:00", route_id="bus"),
        trip("moved", "R 11:00, P 12:00", route_id="bus"),
        routes_supplement="route_id,TODS_delete\nbus,1\n",
        trips_supplement="trip_id,route_id\nmoved,tram\n",
    )
    schedule, warnings = read(files)
    assert (cells(schedule.tasks, "task_id", "line"), warnings) == ([("out", "rail"), ("moved", "tram")], [])


def test_a_deleted_stop_takes_its_calls_and_a_deleted_service_its_trips():
    files = feed(
        OUT,
        trip("mondays", "P 09:00, Q 10:00", service_id="extra"),
        stops_supplement="stop_id,TODS_delete\nR,1\n",
        calendar_supplement="service_id,TODS_delete\nextra,1\n",
        stop_times_supplement="trip_id,stop_sequence,departure_time\nout,1,07:02:00\n",
    )
    schedule, warnings = read(files)
    assert (tasks_of(schedule), warnings) == (["out P 07:02 Q 07:20"], [])


def test_a_supplement_may_not_both_delete_and_give_a_row():
    with pytest.raises(InputError, match=r"trips_supplement.txt, row 3.*row 2 deletes it"):
        read(feed(OUT, BACK, trips_supplement="trip_id,block_id,TODS_delete\nout,,1\nout,k,\n"))


def test_what_a_feed_tells_passengers_needs_no_warning():
    calls = "P 07:00 timepoint=1 stop_headsign=Coast, Q 07:20 timepoint=0 continuous_pickup=0"
    files = feed(
        trip("out", calls, trip_headsign="Coast", bikes_allowed=1, shape_id="s"),
        stops="stop_id,stop_name,location_type,stop_timezone,zone_id\nP,Pier,0,Europe/London,1\nQ,Quay,0,,2\n",
        shapes="shape_id,shape_pt_lat,shape_pt_lon,shape_pt_sequence\ns,50,4,1\n",
        fare_rules="fare_id,origin_id\nf,1\n",
        feed_info="feed_publisher_name,feed_lang,feed_start_date,feed_end_date\nUs,en,20240301,20240304\n",
        transfers="from_stop_id,to_stop_id,transfer_type,min_transfer_time\nP,P,2,120\nP,Q,3,\nQ,Q,,\n",
    )
    schedule, warnings = read(files)
    assert (tasks_of(schedule), warnings) == (["out P 07:00 Q 07:20"], [])
    assert set(schedule.locations["timezone"].to_pylist()) == {"Europe/Brussels"}


def test_a_feeds_own_files_and_columns_are_named():
    _, warnings = read(feed(trip("out", "P 07:00, Q 07:20", depot="north"), drivers="id\n1\n"))
    assert names(warnings, "trips.txt", "depot")
    assert names(warnings, "drivers.txt")


WINDOW = "start_pickup_drop_off_window=09:00:00 end_pickup_drop_off_window=12:00:00"


@pytest.mark.parametrize(
    ("odd", "words"),
    [
        (trip("odd", "P 09:00, Q 09:10 pickup_type=7"), ("pickup_type", "7")),
        (trip("odd", "P 09:00, Q 09:10, R"), ("first or last stop", "odd")),
        (trip("odd", "P 09:00, Q"), ("fewer than two times", "odd")),
        (trip("odd", "P 09:00, Q 09:10 stop_sequence=1"), ("repeat a stop_sequence", "odd")),
        (trip("odd", f"P {WINDOW}, Q stop_id= location_id=zone {WINDOW}"), ("on demand", "odd")),
        (trip("odd", f"P 09:00, Q {WINDOW}, R 12:00"), ("on demand", "odd")),
        (trip("odd", "P 09:00, Q 09:10", service_id="Week"), ("no calendar", "Week")),
        (trip("odd", "P 09:00, Q 09:10", route_id="ferry"), ("routes.txt lacks", "ferry")),
    ],
)
def test_a_trip_that_cannot_be_read_as_written_is_named(odd, words):
    assert names(read(feed(OUT, odd))[1], *words)


@pytest.mark.parametrize(
    ("file", "text", "words"),
    [
        ("routes", "route_id,route_type\nrail,42\n", ("route_type", "42")),
        ("routes", "route_id,route_type\nrail,2\nrail,3\n", ("several rows", "rail")),
        ("agency", "agency_timezone\nEurope/Paris\nEurope/London\n", ("zones differ", "Europe/London")),
        ("agency", "agency_timezone\nParis time\n", ("agency_timezone", "Paris time")),
        ("feed_info", "feed_start_date,feed_end_date\n20240201,20240303\n", ("outside", "20240303")),
        (
            "calendar_dates",
            "service_id,date,exception_type\nsun,20240304,1\nsun,20240304,2\n",
            ("both", "sun"),
        ),
        ("frequencies", FREQUENCIES + "out,07:00:00,08:00:00,1800,2\n", ("exact_times", "2")),
        ("frequencies", FREQUENCIES + "out,07:00:00,07:00:00,1800,\n", ("end_time", "out")),
        ("frequencies", FREQUENCIES + "out,07:00,08:00,1800,\nout,07:10,08:00,1800,\n", ("overlap", "out")),
        ("transfers", "", ("empty",)),
        ("transfers", links("out,back,9"), ("transfer_type", "9")),
        ("transfers", links("out,bakc,4"), ("trips.txt lacks", "bakc")),
        ("transfers", "from_stop_id,to_stop_id,transfer_type\nP,R,2\n", ("walks", "P to R")),
        ("trips_supplement", "trip_id,TODS_delete\nbakc,1\n", ("deletes", "bakc")),
        ("trips_supplement", "trip_id,block_id\nbakc,k\n", ("match none", "bakc")),
    ],
)
def test_a_value_that_is_not_used_is_named(file, text, words):
    assert names(read(feed(OUT, BACK, **{file: text}))[1], f"{file}.txt", *words)


def test_a_service_that_only_calendar_dates_knows_is_no_stray():
    dates = "service_id,date,exception_type\nfair,20240309,1\nfair,20240310,1\n"
    schedule, warnings = read(
        feed(OUT, trip("fair", "P 09:00, Q 09:10", service_id="fair"), calendar_dates=dates)
    )
    assert (len(schedule.tasks), warnings) == (1, [])


def test_an_exceptions_date_is_read_or_refused_however_it_is_written():
    header, files = (
        "service_id,date,exception_type\n",
        feed(OUT, trip("z", "P 09:00, Q 09:10", service_id="sun")),
    )
    schedule, _ = read(files | {"calendar_dates.txt": header + "sun,20240304.0,1.0\n"})
    assert schedule.calls["trip_id"].unique().to_pylist() == ["out", "z"]
    with pytest.raises(InputError, match=r"calendar_dates.txt, row 2, column date.*YYYYMMDD"):
        read(files | {"calendar_dates.txt": header + "sun,04/03/2024,1\n"})


def test_stops_whose_names_look_the_same_are_one_place():
    stops = "stop_id,stop_name\nP,Pr\u00e9 Vert\nQ,Quay\nR,Pre\u0301\u00a0vert\n"
    assert tasks_of(read(feed(OUT, stops=stops))[0]) == ["out P 07:00 P 07:50"]
