"""What each value of a TODS package becomes."""

import re

import pytest
from structlog.testing import capture_logs

from crewplug.api import InputError
from support.formats import cells, duties_of, load, tasks_of
from support.tods import FEED, GUARD, HILL, LAKE, SPARE, feed

LOOPS = "trip_id,start_time,end_time,headway_secs,exact_times\nround,13:00:00,14:00:00,1200,1\n"


def read(*arguments, **keywords):
    """The schedule, and its warnings as one text."""
    with capture_logs() as logs:
        schedule = load(feed(*arguments, **keywords))
    return schedule, "\n".join(
        f"{line['event']}: {line.get('first')}" for line in logs if line["log_level"] == "warning"
    )


def personal(schedule):
    return [name for name, is_personal in cells(schedule.tasks, "task_id", "personal") if is_personal]


def test_an_ordinary_package_is_read_in_silence():
    events = (
        "1,Driver,Sign-in,,,P,09:45,P,09:50\n1,Driver,Pre-trip inspection,,,P,09:50,P,10:00\n"
        + HILL
        + "1,Driver,Layover,h1,,Q,10:30,Q,10:40\n"
    )
    schedule, warnings = read(
        events + LAKE + SPARE,
        vehicles="vehicle_id,vehicle_label,license_plate\n31,Old Grey,G-31\n",
        vehicle_assignments="date,block_id,vehicle_id\n20250506,h1,31\n",
        stops_supplement="stop_id,stop_name,TODS_location_type\nshed,Shed,garage\n",
    )
    assert duties_of(schedule)["1"] == "regular P 09:45 P 11:10 up down"
    assert warnings == ""


@pytest.mark.parametrize(
    ("event", "config", "duty"),
    [
        ("Fuelling,yard", "", "regular P 09:00 P 13:00 Fuelling-5-0900"),
        ("Route training,", "", "regular P 09:00 P 13:00 Route training-5-0900"),
        ("Rangieren,", 'work_events = ["rangieren"]', "regular P 09:00 P 13:00 Rangieren-5-0900"),
        ("Dienstbereit,yard", 'idle_events = ["Dienstbereit"]', "standby P 09:00 P 13:00"),
        ("Stand-by,yard", "", "standby P 09:00 P 13:00"),
    ],
)
def test_an_event_with_no_trip_may_be_its_drivers_own_work(event, config, duty):
    schedule, warnings = read(f"{HILL}5,Driver,{event},,P,09:00,P,13:00", f"[tods]\n{config}")
    assert duties_of(schedule)["5"] == duty
    assert len(personal(schedule)) == duty.startswith("regular")
    assert warnings == ""


def run_of(*names):
    """Run 5, whose events fill the time from 08:00 to 13:00. All but the last take ten minutes."""
    times = [f"08:{number}0" for number in range(len(names))] + ["13:00"]
    return "".join(f"5,Driver,{name},,,P,{times[n]},P,{times[n + 1]}\n" for n, name in enumerate(names))


@pytest.mark.parametrize(
    ("names", "kind", "warning"),
    [
        (["Sign-on", "Early stand-by 2"], "standby", ""),
        (["Available"], "standby", ""),
        (["Spare driver"], "standby", ""),
        (["Not on call"], None, ""),
        (["Not available"], None, ""),
        (["Day off"], None, ""),
        (["Leave without pay"], None, ""),
        (["Book on", "Reported ill"], None, ""),
        (["Sign-in", "Rest day"], None, ""),
        (["Sick", "Standby"], None, "seem to record leave.*run 5"),
        (["Holiday cover"], None, "seem to record leave.*Holiday cover"),
        (["Fire protection course"], "regular", ""),
        (["Annual check-up"], "regular", ""),
        (["Reserve training"], "regular", ""),
        (["Sign-in", "Bogie inspection"], "regular", ""),
        (["Rangieren"], None, "neither work nor standing by.*`idle_events`.*Rangieren"),
        (["Sign-in", "Report writing"], None, "neither work nor standing by.*Report writing"),
        (["Track protection"], None, "neither work nor standing by"),
        (["Standby guard"], None, "neither work nor standing by"),
        (["Spare parts"], "standby", "taken for standbys.*Spare parts"),
        (["Sign-on", "Sign-off"], "standby", "taken for standbys.*run 5"),
        (["Standby", "Report writing"], "standby", "counts as free.*Report writing"),
    ],
)
def test_a_run_is_a_standby_in_silence_only_if_its_events_plainly_say_so(names, kind, warning):
    schedule, warnings = read(HILL + run_of(*names))
    assert dict(cells(schedule.duties, "duty_id", "kind")).get("5") == kind
    assert len(personal(schedule)) == (kind == "regular")
    assert re.search(warning, warnings) if warning else not warnings


def test_a_driver_who_leaves_early_is_busy_from_then_on():
    schedule, _ = read(HILL + "1,Driver,Reported sick,h1,,P,11:10,P,15:00")
    assert personal(schedule) == ["Reported sick-1-1110"]


def test_an_unknown_event_between_two_places_is_named():
    _, warnings = read(HILL + "1,Driver,Streckenkunde,,,P,11:20,Q,12:00\n1,Driver,Walk,,,Q,12:00,P,12:30")
    assert re.fullmatch("a driver counts as free.*: Streckenkunde", warnings)


@pytest.mark.parametrize("driver", ["Tram operator", "Wattman"])
@pytest.mark.parametrize("job", ["Signal engineer", "Crane operator", "Van driver", "Reserve Receveur"])
def test_a_job_that_works_no_trip_is_not_called_in_for_one_word_of_its_name(driver, job):
    schedule, warnings = read(HILL.replace("Driver", driver) + SPARE.replace("Driver", job))
    assert list(duties_of(schedule)) == ["1"]
    assert re.fullmatch(f"these jobs are taken not to drive.*: {job}", warnings)


@pytest.mark.parametrize("job", ["Spare operator", "Extra board", "Driver", ""])
def test_several_jobs_that_are_taken_to_drive_are_named(job):
    schedule, warnings = read(HILL.replace("Driver", "Tram operator") + SPARE.replace("Driver", job))
    assert duties_of(schedule)["9"].startswith("standby")
    assert warnings.endswith(f": {job or 'a blank job_type'} (works no trip), Tram operator")


def test_a_trainee_beside_a_driver_does_not_drive():
    schedule, warnings = read(GUARD.replace("Conductor", "Student driver") + HILL)
    assert duties_of(schedule) == {"1": "regular P 10:00 P 11:10 up down"}
    assert warnings.endswith("decides: Student driver")


@pytest.mark.parametrize("block", ["h1", ""])
def test_an_event_that_spans_trips_is_neither_a_task_nor_a_transfer(block):
    schedule, warnings = read(
        f"1,Driver,Piece,{block},,P,09:55,Q,10:35\n1,Driver,Drive,h1,up,P,10:00,Q,10:30\n"
        f"1,Driver,On duty,{block},,P,09:00,P,12:00"
    )
    assert duties_of(schedule) == {"1": "regular P 09:00 P 12:00 up"}
    assert (len(schedule.tasks), len(schedule.transfers), warnings) == (3, 0, "")


def test_a_piece_gives_way_to_the_deadheads_in_it_and_a_deadhead_to_its_trip():
    schedule, _ = read(
        "1,Driver,Piece,x,,M,07:00,Q,09:00\n1,Driver,Empty,x,,M,07:10,P,07:30\n"
        "1,Driver,Pull-out,h1,,M,09:40,P,10:02\n" + HILL
    )
    assert [task for task in tasks_of(schedule) if "deadhead" in task] == [
        "deadhead-x-0710 M 07:10 P 07:30",
        "deadhead-h1-0940 M 09:40 P 10:00",
    ]


def test_work_on_a_vehicle_is_its_task_only_for_the_driver_who_has_it():
    schedule, _ = read(
        "1,Driver,Brake test,h1,,P,09:45,P,10:00\n" + HILL + "5,Driver,Sanding,h1,,Q,10:32,Q,10:38"
    )
    vehicles = dict(cells(schedule.tasks, "task_id", "vehicle"))
    assert vehicles["Brake test-h1-0945"] == "h1" != vehicles["Sanding-5-1032"]
    assert personal(schedule) == ["Sanding-5-1032"]


@pytest.mark.parametrize(
    ("driver", "other"), [("Driver", "Conductor"), ("Train Operator", "Ride-along"), ("Wattman", "Guard")]
)
def test_other_jobs_never_drive_even_where_their_runs_come_first(driver, other):
    schedule, warnings = read(GUARD.replace("Conductor", other) + HILL.replace("Driver", driver))
    assert duties_of(schedule) == {"1": "regular P 10:00 P 11:10 up down"}
    assert f"`job_types` under [tods] decides: {other}" in warnings


def test_a_conductor_shows_in_the_event_type_where_there_are_no_jobs():
    schedule, _ = read(GUARD.replace("Conductor,Fares", ",Conductor") + HILL.replace("Driver", ""))
    assert list(duties_of(schedule)) == ["1"]


def test_jobs_that_cannot_be_told_apart_are_asked_for():
    events = HILL.replace("Driver", "Wattman") + GUARD.replace("Conductor", "Receveur")
    with pytest.raises(InputError, match="set job_types to some of: Receveur, Wattman"):
        read(events)
    schedule, warnings = read(events, '[tods]\njob_types = ["wattman"]')
    assert (list(duties_of(schedule)), warnings) == (["1"], "")


def test_the_only_job_on_the_trips_drives_and_is_named_if_it_sounds_like_another():
    schedule, warnings = read(GUARD)
    assert duties_of(schedule)["7"].endswith(" up down")
    assert "taken to drive: conductor" in warnings


def test_a_driver_on_leave_is_no_standby():
    schedule, _ = read(HILL + "5,Driver,Rest Day,,,P,00:00,P,24:00\n6,Driver,Annual leave,,,P,08:00,P,16:00")
    assert list(duties_of(schedule)) == ["1"]


def test_a_driver_who_also_conducts_is_busy_then_but_does_not_drive():
    schedule, _ = read(GUARD.replace("7,", "2,") + LAKE + HILL)
    assert duties_of(schedule)["1"].endswith(" up down")
    assert personal(schedule) == ["Fares-2-1000", "Fares-2-1040"]


def test_a_second_driver_on_a_stretch_rides_and_is_named():
    schedule, warnings = read(HILL + "3,Driver,Rear car,h1,up,P,10:00,Q,10:30")
    assert duties_of(schedule)["3"].endswith(" ~up")
    assert "read as riding: up in run 3" in warnings


def test_a_run_of_another_route_is_no_standby_and_a_mixed_run_is_busy_there():
    only_hill = '[tods]\nroutes = ["H"]'
    assert list(duties_of(read(HILL + LAKE + SPARE, only_hill)[0])) == ["1", "9"]
    assert personal(read(HILL + LAKE.replace("2,", "1,", 1), only_hill)[0]) == ["Drive-1-1120"]


def test_an_events_time_tells_which_departure_of_a_frequency_trip_it_works():
    events = (
        "2,Driver,Drive,,round,P,12:58,P,13:40\n2,Driver,Drive,,round,P,13:40,P,14:20\n"
        "3,Driver,Drive,,round,P,13:20,M,13:40\n4,Driver,Drive,,round,M,13:40,P,14:00"
    )
    assert duties_of(read(events, frequencies=LOOPS)[0]) == {
        "2": "regular P 12:58 P 14:20 round@13:00:00 round@13:40:00",
        "3": "regular P 13:20 M 13:40 round@13:20:00/1",
        "4": "regular M 13:40 P 14:00 round@13:20:00/2",
    }


def test_a_mid_trip_flag_holds_although_the_crew_is_at_work_all_through_the_trip():
    events = "1,Driver,Drive,h1,up,P,10:00,M,10:32,2.0,1.0\n3,Driver,Drive,h1,up,M,09:58,Q,10:30,1,0"
    schedule, _ = read(events, further="start_mid_trip,end_mid_trip")
    assert cells(schedule.assignments, "duty_id", "task_id", "role") == [
        ("1", "up/1", "drive"),
        ("3", "up/2", "drive"),
    ]


def test_a_file_with_no_runs_leaves_the_trips_with_no_driver():
    schedule, warnings = read("", vehicles="")
    assert (len(schedule.tasks), len(schedule.duties)) == (3, 0)
    assert "there are no runs" in warnings


def test_one_run_id_under_two_services_is_two_duties():
    schedule, _ = read(
        HILL + "all:1,Driver,Drive,l1,round,P,11:20,P,12:00\nall-1,Driver,Spare,,,P,08:00,P,15:00"
    )
    assert list(duties_of(schedule)) == ["staff-1", "all-1-2", "all-1"]


@pytest.mark.parametrize(
    ("events", "files", "words"),
    [
        (HILL.replace("h1,up", "h9,up"), {}, "another block_id than their trips.*: up in run 1"),
        (HILL.replace("10:00", "09:00"), {}, "far from their trips' times.*: up in run 1"),
        (HILL.replace("up,P", "up,Q").replace("Q,10:30", "P,10:30"), {}, "name other stops: up in run 1"),
        (HILL + "1,Driver,Sign-off,,,Z,11:10,Z,11:15", {}, "not in stops.txt.*: Z"),
        (HILL + "1,Driver,Training,,,P,09:00,P,12:00", {}, "overlaps other work.*: Training 09:00-12:00"),
        (HILL, {"trips_supplement": "trip_id,TODS_delete\ndown,1\n"}, "a supplement deletes: down in run 1"),
        (
            HILL,
            {"employee_run_dates": "date,service_id,run_id,employee_id\n"},
            "employee_run_dates.txt is not read",
        ),
        (
            LAKE,
            {
                "trips": FEED["trips.txt"].replace("lake,all", "lake,fair"),
                "calendar": FEED["calendar.txt"] + "fair,0,0,0,0,0,0,1,20250401,20250630\n",
            },
            "do not run that day: round in run 2",
        ),
    ],
)
def test_a_value_that_is_not_taken_as_it_stands_is_named(events, files, words):
    assert re.search(words, read(events, **files)[1])
