"""Runs in a GTFS feed: `runcut.txt`, the column `run_id`, and ODS 1.0."""

import pytest

from crewplug.api import InputError
from support.formats import cells, duties_of
from support.gtfs import feed, names, read, trip

RUNCUT = "service_id,run_number,piece_number,start_trip_id,start_stop_id,end_trip_id,end_stop_id\n"
PIECES = (
    "run_id,piece_id,start_type,start_trip_id,start_trip_position,end_type,end_trip_id,end_trip_position\n"
)
EVENTS = (
    "run_event_id,piece_id,event_type,event_time,event_duration,event_from_location_id,event_to_location_id\n"
)
BLOCK = (
    trip("a", "P 07:00, Q 07:20, R 07:50", block_id="k"),
    trip("b", "R 08:00, Q 08:30, P 08:50", block_id="k"),
    trip("c", "P 09:00, Q 09:20, R 09:50", block_id="k"),
)
NIGHT = (
    trip("late", "P 22:30, Q 23:40", block_id="k"),
    trip("owl", "Q 00:10, R 00:40, P 01:20", block_id="k"),
    trip("dawn", "P 01:30, Q 02:40", block_id="k"),
)
DEADHEADS = {
    "ops_locations": "ops_location_id,ops_location_name,ops_location_code\nyard,The yard,Y\n",
    "deadheads": "deadhead_id,service_id,block_id,to_trip_id,from_trip_id\n"
    "out,week,k,a,\nc,week,k,,c\nx,sun,k,,\n",
    "deadhead_times": "deadhead_id,arrival_time,departure_time,ops_location_id,stop_id,location_sequence\n"
    "out,06:40:00,06:40:00,yard,,1\nout,06:55:00,06:55:00,,P,2\n"
    "c,09:55:00,09:55:00,,R,1\nc,10:15:00,10:15:00,yard,,2\n",
}


@pytest.mark.parametrize(
    ("pieces", "expected"),
    [
        ("1,1,a,P,a,X 2,1,a,X,a,R", ["a (runs 1 and 2)", "X on a (run 1), X on a (run 2)"]),
        ("1,1,a,P,a,q", ["q on a (run 1)"]),
        ("1,1,a,P,b,P 2,1,b,Q,c,R", ["b (runs 1 and 2)"]),
        ("1,1,a,P,a,R 2,1,a,P,a,R", ["a (runs 1 and 2)"]),
        ("1,1,a,shed,b,Q 2,1,b,Q,c,shed", []),
    ],
)
def test_a_lost_relief_and_a_second_driver_are_named_but_a_garage_is_not(pieces, expected):
    _, warnings = read(feed(*BLOCK, runcut=RUNCUT + "".join(f"week,{row}\n" for row in pieces.split())))
    assert len(warnings) == len(expected)
    assert all(names(warnings, words) for words in expected)


@pytest.mark.parametrize("call", ["Q", "Q 07:15 pickup_type=1 drop_off_type=1"])
def test_a_run_may_relieve_at_a_call_that_is_untimed_or_passed(call):
    files = feed(
        trip("a", f"P 07:00, {call}, R 07:30"), runcut=RUNCUT + "week,1,1,a,P,a,Q\nweek,2,1,a,Q,a,R\n"
    )
    assert duties_of(read(files)[0]) == {
        "1": "regular P 07:00 Q 07:15 a/1",
        "2": "regular Q 07:15 R 07:30 a/2",
    }


@pytest.mark.parametrize(
    "pieces", ["week,7,2,owl,Q,dawn,Q\nweek,7,1,late,P,late,Q\n", "week,7,,late,P,dawn,Q\n"]
)
def test_a_runs_night_trips_that_go_by_the_clock_follow_its_evening(pieces):
    schedule, warnings = read(feed(*NIGHT, runcut=RUNCUT + pieces))
    assert duties_of(schedule) == {"7": "regular P 22:30 Q 26:40 late owl dawn"}
    assert names(warnings, "24:00", "run 7 (owl)")


def test_a_run_that_relieves_after_midnight_moves_with_the_trip():
    schedule, _ = read(feed(*NIGHT, runcut=RUNCUT + "week,8,1,owl,R,dawn,Q\nweek,7,1,late,P,owl,R\n"))
    assert duties_of(schedule)["8"] == "regular R 24:40 Q 26:40 owl/2 dawn"


def test_a_day_long_run_whose_order_is_unknown_is_named():
    schedule, warnings = read(feed(*NIGHT, runcut=RUNCUT + "week,7,,late,P,late,Q\nweek,7,,owl,Q,dawn,Q\n"))
    assert duties_of(schedule)["7"].startswith("regular Q 00:10 Q 23:40")
    assert names(warnings, "run 7 (02:40 to 22:30)")


def test_each_run_of_an_overlapping_block_keeps_its_own_trips():
    others = trip("x", "S 07:30, T 08:20", block_id="k"), trip("y", "T 08:25, S 09:10", block_id="k")
    schedule, _ = read(feed(*BLOCK, *others, runcut=RUNCUT + "week,1,1,a,P,c,R\nweek,2,1,x,S,y,S\n"))
    assert duties_of(schedule) == {"1": "regular P 07:00 R 09:50 a b c", "2": "regular S 07:30 S 09:10 x y"}
    with pytest.raises(InputError, match=r"row 2.*'y'.*follows a on its block, but the trips of k overlap"):
        read(feed(*BLOCK, *others, runcut=RUNCUT + "week,1,1,a,P,y,S\n"))


def test_a_piece_follows_linked_trips_that_have_no_block():
    trips = [(row | {"block_id": ""}, times) for row, times in BLOCK]
    links = "from_trip_id,to_trip_id,transfer_type\na,b,4\nb,c,4\n"
    schedule, _ = read(feed(*trips, transfers=links, runcut=RUNCUT + "week,1,1,a,P,c,R\n"))
    assert duties_of(schedule) == {"1": "regular P 07:00 R 09:50 a b c"}


@pytest.mark.parametrize(
    ("pieces", "options", "words"),
    [
        ("week,1,1,a,R,a,P\n", "", ("no further", "run 1 (a)")),
        ("week,1,1,a,P,a,R\nWeek,2,1,b,R,b,P\n", "", ("no trip has", "Week")),
        ("sun,1,1,a,P,a,R\n", "", ("no run works", "week")),
        ("week,41,1,a,P,z,P\n", "routes = ['rail']", ("other routes", "41")),
    ],
)
def test_a_piece_that_is_left_out_is_named(pieces, options, words):
    bus = trip("z", "R 10:00, P 11:00", block_id="k", route_id="bus")
    assert names(read(feed(*BLOCK, bus, runcut=RUNCUT + pieces), options)[1], *words)


def test_runs_may_have_a_service_that_no_trip_has():
    schedule, warnings = read(feed(*BLOCK, runcut=RUNCUT + "extra,1,1,a,P,c,R\nsun,2,1,a,P,c,R\n"))
    assert (duties_of(schedule), warnings) == ({"1": "regular P 07:00 R 09:50 a b c"}, [])


def test_run_id_gives_duties_and_leaves_other_trips_without_a_driver():
    trips = [
        (row | {"run_id": run}, times) for (row, times), run in zip(BLOCK, ("07", "07", ""), strict=True)
    ]
    schedule, warnings = read(feed(*trips))
    assert (duties_of(schedule), warnings) == ({"07": "regular P 07:00 P 08:50 a b"}, [])
    assert (len(schedule.tasks), len(schedule.bases), cells(schedule.duties, "bare_times")) == (
        3,
        0,
        [(True,)],
    )
    assert names(read(feed(*trips, runcut=RUNCUT + "week,1,1,a,P,c,R\n"))[1], "runcut.txt", "run_id")


@pytest.mark.parametrize(
    ("calls", "duties"), [("Q 08:00, P 08:30", ["1"]), ("S 07:10, T 08:30", ["week-1", "extra-1"])]
)
def test_a_run_id_under_two_services_is_one_run_only_if_its_work_connects(calls, duties):
    files = feed(trip("a", "P 07:00, Q 07:30", run_id=1), trip("b", calls, run_id=1, service_id="extra"))
    assert list(duties_of(read(files)[0])) == duties


def test_ods_has_deadheads_reliefs_events_and_standbys():
    files = feed(
        *BLOCK,
        **DEADHEADS,
        runs_pieces=PIECES + "1,p1,2,e1,,1,b,2\n2,p2,1,b,2,0,c,\n3,p3,2,e3,,2,e3,\n4,p4,0,x,,0,x,\n",
        run_events=EVENTS
        + "e1,p1,0,06:25:00,0,yard,yard\ne2,p1,7,08:30:00,900,Q,yard\ne3,p3,5,06:00:00,7200,P,\n",
    )
    schedule, warnings = read(files)
    assert duties_of(schedule) == {
        "1": "regular yard 06:25 yard 08:45 a b/1 out",
        "2": "regular Q 08:30 yard 10:15 b/2 c deadhead-c",
        "3": "standby P 06:00 P 08:00",
    }
    assert cells(schedule.transfers, "from_location", "to_location", "minutes") == [("Q", "yard", 15)]
    assert ("yard", "The yard") in cells(schedule.locations, "location_id", "name")
    assert len(set(schedule.tasks["vehicle"].to_pylist())) == 1
    assert warnings == []


def test_other_work_in_an_ods_run_is_its_drivers_own_and_checks_are_named():
    events = "check,p1,1,06:50:00,600,,\nfuel,p1,3,07:52:00,300,,\nall,p1,6,07:00:00,6600,,\n"
    schedule, warnings = read(
        feed(*BLOCK, runs_pieces=PIECES + "1,p1,1,a,,1,b,\n", run_events=EVENTS + events)
    )
    assert duties_of(schedule) == {"1": "regular P 06:50 P 08:50 a b event-fuel"}
    assert cells(schedule.tasks, "task_id", "from_location", "personal")[-1] == ("event-fuel", "R", True)
    assert names(warnings, "check (run 1), all (run 1)")


def test_an_ods_piece_begins_with_the_trip_after_a_deadhead_that_has_no_times():
    files = feed(*BLOCK, deadheads=DEADHEADS["deadheads"], runs_pieces=PIECES + "1,p1,0,out,,0,c,\n")
    schedule, warnings = read(files)
    assert duties_of(schedule) == {"1": "regular P 07:00 R 09:50 a b c"}
    assert names(warnings, "deadheads", "out, c")


@pytest.mark.parametrize(
    ("piece", "words"),
    [
        ("1,p1,1,a,,1,d,", "end_trip_id, value 'd': unknown; expected a trip"),
        ("1,p1,0,a,,1,b,", "start_trip_id, value 'a': unknown; expected a deadhead"),
        ("1,p1,1,a,9,1,b,", "start_trip_position, value '9': expected the sequence number of a call of a"),
        ("1,p1,3,a,,1,b,", "start_type, value '3': expected one of 0, 1, 2"),
        ("1,p1,1,c,,1,a,", "end_trip_id, value 'a': expected a trip that follows c"),
    ],
)
def test_a_fault_in_an_ods_piece_names_its_cell(piece, words):
    with pytest.raises(InputError, match=f"runs_pieces.txt, row 2, column {words}"):
        read(feed(*BLOCK, runs_pieces=f"{PIECES}{piece}\n"))
