"""A TODS output is valid against its feed, keeps what was not touched, and is the next input."""

import re
from pathlib import Path

import pytest

from crewplug.api import Source, format_time
from crewplug_adapters.tods.options import TodsOptions
from crewplug_adapters.tods.reader import read
from support.files import rows, summary, write_files
from support.formats import duties_of, load, put, tasks_of
from support.seeds import thorough
from support.tods import DAY, FEED, GUARD, HILL, LAKE, RULES, SPARE, errors, events_of, feed

_READ_BACK = {
    "tasks": ["task_id", "from_location", "to_location", "start", "end"],
    "duties": ["duty_id", "kind", "start_location", "end_location", "start", "end"],
    "assignments": ["duty_id", "task_id", "role"],
}
SERVICE = "crew-20250506"
LOOPS = "trip_id,start_time,end_time,headway_secs,exact_times\nround,13:00:00,15:00:00,3600,1\n"
SECOND_SPARE = SPARE.replace("9,", "8,", 1)
CHANGES = "action,id,from_location,to_location,start,end,vehicle\n"


@pytest.fixture
def repair(crewplug):
    """Checks each output against the original feed, and that it reads back as the plan's tables do."""

    def run(source, *flags, out="out", command="run"):
        said = crewplug(
            command, source, "--export", "tods", "--export", "tables", "--out", "both", *flags
        ).stderr
        Path("both/tods").rename(out)
        assert errors(out) == []
        written = read(Source(Path(out)), TodsOptions())
        for table, columns in _READ_BACK.items():
            found = getattr(written, table).select(columns).to_pylist()
            assert sorted(tuple(map(_text, row.values())) for row in found) == sorted(
                rows(f"both/{table}.csv", *columns)
            )
        return said

    return run


def _text(cell):
    return format_time(cell) if isinstance(cell, int) else cell


def as_listed(folder, run_id):
    """Every filled cell but the service, with times to the minute."""
    return [
        {name: cell[:5] if name.endswith("_time") else cell for name, cell in row.items() if cell}
        | {"service_id": None}
        for row in rows(Path(folder, "run_events.txt"))
        if row["run_id"] == run_id
    ]


def changes(text):
    Path("changes.csv").write_text(CHANGES + text)
    return "--changes", "changes.csv"


def test_a_driver_who_is_shunting_takes_no_train(repair):
    repair(feed(HILL + LAKE + "5,Driver,Shunting,yard,,P,08:00,P,11:10"), "--absent", 1)
    assert rows("both/uncovered.csv", "task_id") == [("up",), ("down",)]
    assert events_of("5") == ["Shunting 08:00:00"]


def test_a_conductor_does_not_stand_in_for_the_driver(repair):
    repair(feed(HILL + GUARD + LAKE), "--absent", 1)
    assert rows("both/uncovered.csv", "task_id") == [("up",), ("down",)]


CHECKS = (
    "1,Driver,Brake test,h1,,P,09:45,P,10:00\n" + HILL + "2,Driver,Brake test,l1,,P,11:00,P,11:20\n" + LAKE
)


def test_a_changed_run_keeps_its_vehicles_check_and_one_with_nobody_is_named(repair):
    said = repair(feed(CHECKS), "--absent", 2)
    assert events_of("1")[1:-1] == [
        "Brake test 09:45:00",
        "Drive up 10:00:00",
        "Drive down 10:40:00",
        "Drive round 11:20:00",
    ]
    assert rows("both/uncovered.csv", "task_id") == [("Brake test-l1-1100",)]
    assert re.search("nobody to do it.*Brake test of l1 11:00-11:20", said)


@thorough
def test_a_vehicles_check_goes_to_the_standby_even_in_a_later_run(repair):
    repair(feed(CHECKS), "--absent", 2)
    spare = write_files(Path("more"), changes="action,id,from_location,start,end\nstandby,9,P,08:00,15:00\n")
    repair("out", "--changes", spare / "changes.csv", out="later")
    assert "Brake test l1 Driver" in events_of("9", "later", ("event_type", "block_id", "job_type"))


def test_an_event_that_is_no_task_stays_where_it_fits_and_is_else_named(repair):
    events = "1,Driver,Paperwork,,,Q,10:31,Q,10:36\n1,Driver,Cashing up,,,P,11:15,P,11:30\n"
    said = repair(feed(HILL + events + LAKE + "2,Driver,Medical,,,P,13:00,P,14:00"), "--absent", 2)
    assert "Paperwork 10:31:00" in events_of("1")
    assert re.search("left out.*Cashing up 11:15-11:30 in run 1, Medical 13:00-14:00 in run 2", said)


@pytest.mark.parametrize("second_input", ["out", pytest.param("both", marks=thorough)])
def test_untouched_runs_stay_event_for_event(repair, crewplug, second_input):
    untouched = GUARD.replace("10:30\n", "10:30,7a,late\n") + LAKE.replace("\n", ",2a,early\n")
    untouched += "6,Driver,Office,,,M,06:00,M,07:00,,day\n"
    options = '[tods]\njob_types = ["Driver"]\nroutes = ["H"]\nrelief_points = ["Mill"]\n'
    options += 'services = ["staff", "all"]'
    source = feed(HILL + untouched + SPARE + SECOND_SPARE, options, "piece_id,pay_code")
    repair(source, "--absent", 1)
    (driver,) = {run for run, trip in rows("out/run_events.txt", "run_id", "trip_id") if trip} - {"7", "2"}
    repair(second_input, "--absent", driver, out="later")
    for folder in ("out", "later"):
        for run_id in "726":
            assert as_listed(folder, run_id) == as_listed(source, run_id)
        assert set(rows(f"{folder}/run_events.txt", "service_id")) == {(SERVICE,)}
        assert set(rows(f"{folder}/run_events.txt", "job_type")) == {("Driver",), ("Conductor",)}
        assert ("staff", "2") in rows(
            f"{folder}/calendar_dates_supplement.txt", "service_id", "exception_type"
        )

    assert summary("both")["uncovered"] == 0
    warnings = [line for line in crewplug("check", "later").stderr.splitlines() if "warning" in line]
    assert ["pay_code" in line for line in warnings] == [True]


def test_a_changed_run_keeps_the_cells_of_the_trips_that_it_keeps(repair):
    source = feed(
        HILL.replace("\n", ",1a,early\n") + LAKE.replace("\n", ",2a,late\n"), further="piece_id,pay_code"
    )
    repair(source, "--absent", 2)
    cells = events_of("1", columns=("trip_id", "block_id", "piece_id", "pay_code"))
    assert cells[1:-1] == ["up h1 1a early", "down h1 1a early", "round l1"]


def test_runs_that_share_an_id_stay_apart_under_the_one_service(repair):
    repair(feed(HILL + LAKE + GUARD.replace("7,", "all:1,")), command="convert")
    assert set(rows("out/run_events.txt", "run_id", "job_type")) == {
        ("1", "Driver"),
        ("2", "Driver"),
        ("all-1", "Conductor"),
    }


def test_supplements_and_vehicles_are_written_back_in_the_standards_form(repair):
    source = feed(
        "1,Driver,Pull-out,h2,out,shed,09:40,P,09:55\n" + HILL.replace("h1", "h2") + LAKE + SPARE,
        trips_supplement="trip_id,route_id,service_id,block_id,TODS_trip_type\nout,empty,all,h2,pull-out\nup,,,h2,\ndown,,,h2,\n",
        stop_times_supplement="trip_id,stop_id,arrival_time\nout,shed,9:40\nout,P,9:55\n",
        routes_supplement="route_id,route_long_name\nempty,Empty runs\n",
        stops_supplement="stop_id,stop_name\nshed,Shed\n",
        vehicles="vehicle_id,vehicle_label\n31,Old Grey\n",
        vehicle_assignments="date,block_id,vehicle_id\n20250506,l1,31\n20250507,h2,31\n",
    )
    repair(source, *changes("add,extra,P,P,13:00,13:30,l1"))
    repair("out", "--absent", 2, out="later")
    assert rows("later/trips_supplement.txt", "trip_id", "TODS_trip_type") == [
        ("out", "pull-out"),
        ("up", ""),
        ("down", ""),
        ("extra", ""),
    ]
    assert rows("later/vehicles.txt") == [{"vehicle_id": "31", "vehicle_label": "Old Grey"}]
    assert rows("later/vehicle_assignments.txt", "date", "block_id") == [("20250506", "l1")]


def test_added_modified_and_cancelled_tasks_are_valid_and_may_change_again(repair):
    source = feed(HILL + LAKE + SPARE + "7,Conductor,Fares,l1,round,P,11:20,P,12:00")
    said = repair(
        source, *changes("add,extra,P,P,13:00,13:30,x\nmodify,up,,,10:05,10:35,spare\ncancel,round")
    )
    assert re.search("their trips are cancelled.*Fares of round", said)
    assert "up h1 10:05:00" in events_of("1", columns=("trip_id", "block_id", "start_time"))
    repair("out", *changes("modify,extra,,,13:10,13:40"), out="later")
    assert rows("later/stop_times_supplement.txt", "trip_id", "departure_time") == [
        ("extra", "13:10:00"),
        ("extra", "13:40:00"),
    ]
    repair("later", *changes("cancel,extra"), out="last")
    assert not Path("last/trips_supplement.txt").exists()


def test_trips_that_a_delay_made_overlap_in_the_past_are_written_apart(repair):
    said = repair(feed(HILL + LAKE), "--now", "11:00", *changes("modify,up,,,,10:45"))
    assert "Drive down 10:45:00" in events_of("1")
    assert re.search("begin later there.*Drive of down 10:40-11:10 in run 1", said)


@pytest.mark.parametrize(
    "date", [("--date", DAY), pytest.param((), marks=thorough)], ids=["one day", "every day"]
)
def test_a_plan_from_scratch_names_the_feeds_own_trips_and_blocks(repair, date):
    files = {name: text for name, text in FEED.items() if "supplement" not in name}
    put("feed", files | {"frequencies.txt": LOOPS, "crewplug.toml": RULES + '[gtfs]\nvehicles = "inferred"'})
    repair("feed", *date)
    first = rows("out/run_events.txt", "run_id")[0][0]
    repair("out", *changes("modify,down,,,10:41,11:11"), out="later")
    for folder in ("out", "later"):
        assert events_of(first, folder)
        found = {pair for pair in rows(f"{folder}/run_events.txt", "trip_id", "block_id") if pair[0]}
        assert {("up", "h1"), ("down", "h1")} <= found
        assert {trip for trip, _ in found} == {"up", "down", "round"}


def test_a_frequency_trip_keeps_its_id_through_two_repairs(repair):
    loops = "2,Driver,Drive,,round,P,13:00,P,13:40\n2,Driver,Drive,,round,P,14:00,P,14:40\n"
    repair(feed(HILL + loops + SPARE, frequencies=LOOPS), "--absent", 2)
    repair("out", *changes("cancel,round@13:00:00"), out="later")
    assert [event for event in events_of("9", "later") if "round" in event] == ["Drive round 14:00:00"]


def test_a_timetable_with_no_duties_is_written_with_no_runs(crewplug):
    put("feed", {name: text for name, text in FEED.items() if "supplement" not in name})
    crewplug("convert", "feed", "--date", DAY, "--export", "tods")
    assert (rows("out/run_events.txt"), errors()) == ([], [])
    assert sorted(tasks_of(load("out"))) == sorted(tasks_of(load("feed", date=DAY)))


def test_an_id_that_a_spreadsheet_would_run_stays_as_it_is_and_is_named(crewplug, shuttle):
    duties = shuttle / "duties.csv"
    duties.write_text(duties.read_text().replace("S1", "=A1*2"))
    said = crewplug("run", shuttle, "--export", "tods").stderr
    assert set(rows("out/run_events.txt", "run_id")) == {("=A1*2",)}
    assert re.search(r"escaping them would change an id.*=A1\*2", said)


def test_an_output_of_an_earlier_version_is_read_with_its_own_config():
    """It lists no runs, gives a changed run no job, and takes a check for no task."""
    put(
        "out",
        {
            "crewplug.toml": f'date = "{DAY}"\n[tods]\njob_types = ["Driver"]\nroutes = ["H"]\n',
            "calendar_dates_supplement.txt": f"service_id,date,exception_type\n{SERVICE},20250506,1\n",
            "run_events.txt": "service_id,run_id,event_sequence,block_id,job_type,event_type,trip_id,"
            "start_location,start_time,end_location,end_time\n"
            f"{SERVICE},9,10,h1,,Operator,up,P,10:00:00,Q,10:30:00\n"
            f"{SERVICE},2,10,l1,Driver,Brake test,,P,11:00:00,P,11:20:00\n"
            f"{SERVICE},2,20,l1,Driver,Drive,round,P,11:20:00,P,12:00:00\n",
            "crewplug_assignments.csv": "duty_id,task_id,role\n2,round,drive\n",
        },
    )
    assert duties_of(load("out")) == {
        "9": "regular P 10:00 Q 10:30 up",
        "2": "regular P 11:00 P 12:00 round Brake test-l1-1100",
    }
