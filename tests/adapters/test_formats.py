"""Reading GTFS, TODS, HASTUS's AVL interface, STIF and Turni-like exports."""

from pathlib import Path

import pytest
from structlog.testing import capture_logs

from crewplug.api import InputError
from support.files import rows, snippets, summary
from support.formats import (
    AVL,
    GTFS,
    MONDAY,
    RUNCUT,
    STIF,
    TODS,
    cells,
    duties_of,
    load,
    put,
    sample,
    tasks_of,
)


def test_gtfs_is_one_day_cut_at_terminals_with_platforms_grouped():
    with capture_logs() as logs:
        schedule = load(put("feed", GTFS), date=MONDAY)
    assert tasks_of(schedule) == [
        "007/1 A 08:00 B 08:20",
        "007/2 B 08:22 C 08:40",
        "008/1 C 13:00 B 13:20",
        "008/2 B 13:22 A 13:40",
        "bus B 09:00 A 09:30",
    ]
    assert cells(schedule.bases, "location_id") == [("A",), ("B",)]
    assert ("skipped trips of other days", 1) in [(line["event"], line.get("count")) for line in logs]


@pytest.mark.parametrize(
    "save", [lambda text: text.replace(",", " ; "), lambda text: text.replace("007", '"007"')]
)
def test_a_feed_reads_the_same_however_it_is_saved(save):
    saved = {name: "A title\n\n" + save(text) for name, text in GTFS.items()}
    assert tasks_of(load(put("saved", saved), date=MONDAY)) == tasks_of(load(put("feed", GTFS), date=MONDAY))


def test_times_of_a_mistyped_trip_are_not_dropped_in_silence():
    files = GTFS | {"stop_times.txt": GTFS["stop_times.txt"].replace("007,08:20", "7,08:20")}
    with capture_logs() as logs:
        load(put("feed", files), date=MONDAY)
    assert [line["first"] for line in logs if line["log_level"] == "warning"] == ["7"]


def test_gtfs_follows_the_calendars_exceptions_and_its_options():
    assert tasks_of(load(put("feed", GTFS), date="2024-03-29")) == ["900 A 10:00 C 10:40"]
    config = "[gtfs]\nroute_types = [2]\nrelief_points = []\nbases = ['cliff and bay']\nvehicles = 'blocks'"
    schedule = load("feed", config, date=MONDAY)
    assert cells(schedule.tasks, "task_id", "vehicle", "line") == [("007", "K", "S1"), ("008", "K", "S1")]
    assert cells(schedule.bases, "location_id") == [("C",)]


def test_vehicles_are_inferred_and_frequencies_expanded():
    files = GTFS | {
        "trips.txt": GTFS["trips.txt"].replace(",K", ","),
        "frequencies.txt": "trip_id,start_time,end_time,headway_secs\n007,08:00:00,09:00:00,1800\n",
    }
    schedule = load(put("feed", files), "[gtfs]\nrelief_points = []", date=MONDAY)
    expected = [("007@08:00:00", "V1"), ("007@08:30:00", "V2"), ("008", "V1"), ("bus", "V3")]
    assert cells(schedule.tasks, "task_id", "vehicle") == expected


def test_runcut_gives_duties_with_a_relief_on_the_way():
    assert duties_of(load(put("feed", RUNCUT), date=MONDAY)) == {
        "1": "regular A 08:00 B 13:20 007 008/1",
        "2": "regular B 13:22 A 13:40 008/2",
    }


def test_tods_has_supplements_reliefs_rides_deadheads_and_standbys():
    schedule = load(put("feed", TODS), date=MONDAY)
    assert duties_of(schedule) == {
        "1": "regular garage 07:30 garage 13:50 007/1 007/2 008/1 deadhead-K-0745",
        "2": "regular A 08:00 A 13:40 ~007/1 008/2",
        "9": "standby garage 06:00 garage 15:00",
    }
    assert "bus" not in schedule.tasks["task_id"].to_pylist()
    assert cells(schedule.transfers, "from_location", "to_location", "minutes") == [("B", "garage", 30)]


def test_a_tods_repair_replaces_the_crew_service_for_its_date_alone(crewplug):
    crewplug("run", put("feed", TODS), "--date", MONDAY, "--absent", 2, "--export", "tods")
    assert rows("out/calendar_dates_supplement.txt", "service_id", "date", "exception_type") == [
        ("crew-20240304", "20240304", "1"),
        ("crew", "20240304", "2"),
    ]
    events = rows("out/run_events.txt", "run_id", "event_type", "start_location")
    assert [event[1:] for event in events if event[0] == "1"][:4] == [
        ("Report", "garage"),
        ("Pull-out", "garage"),
        ("Drive", "A"),
        ("Drive", "C2"),
    ]


def test_tods_never_takes_a_date_from_a_service_that_trips_share(crewplug):
    files = TODS | {"run_events.txt": TODS["run_events.txt"].replace("crew,", "week,")}
    said = crewplug("convert", put("feed", files), "--date", MONDAY, "--export", "tods").stderr
    assert "the old runs stay in force" in said
    assert rows("out/calendar_dates_supplement.txt", "service_id") == [("crew-20240304",)]


@pytest.mark.parametrize(
    "save",
    [str, lambda text: text.replace(";", ","), lambda text: text.replace(";", " ;")],
    ids=["semicolons", "commas", "other widths"],
)
def test_the_avl_interface_is_detected_and_its_pieces_become_duties(save):
    def widened(name, text):
        return (
            "".join(line[:3] + save(line[3:]).lstrip() + "\n" for line in text.splitlines())
            if name != "24.PLC"
            else text
        )

    schedule = load(
        put("avl", {name: widened(name, text) for name, text in AVL.items()} | {"24.EMP": "\0"}), date=MONDAY
    )
    assert duties_of(schedule) == {
        "101": "regular GAR 07:30 GAR 08:50 deadhead-K-1-0745 1/1",
        "102": "regular BRK 08:10 GAR 10:05 1/2 2 deadhead-K-1-0940",
    }
    assert "2 CLF 09:00 AMB 09:40" in tasks_of(schedule)
    assert ("AMB", "Amber; north side") in cells(schedule.locations, "location_id", "name")
    assert cells(schedule.transfers, "from_location", "to_location", "minutes") == [("BRK", "GAR", 30)]
    assert list(duties_of(load("avl", date="2024-03-09"))) == ["601"]


def test_stif_has_negative_times_reliefs_and_runs_across_routes():
    schedule = load(put("stif", STIF), date=MONDAY)
    assert duties_of(schedule) == {
        "M1-1": "regular aaaa -00:10 cccc 01:00 77--0010 77-0040/1",
        "MISC-OF-9": "regular cccc 01:00 aaaa 01:20 77-0040/2",
    }
    assert tasks_of(schedule)[:2] == ["77--0010 aaaa -00:10 bbb2 00:30:30", "77-0040/1 bbb2 00:40 cccc 01:00"]


def test_the_turni_example_is_repaired_and_written_with_no_side_table_for_its_work(crewplug):
    schedule = load(sample("turni"))
    assert duties_of(schedule)["BRK-1"] == "regular BRK 06:45 BRK 11:00 201 202 ~IC9 105"
    assert cells(schedule.tasks, "task_id", "requires")[4] == ("201", ["route:coast", "stock:diesel"])
    crewplug("convert", "sample", "--export", "turni", "--out", "copy")
    assert not list(Path("copy").glob("crewplug_*"))
    crewplug("run", "sample", "--absent", "AMB-1", "--export", "turni")
    assert (summary()["uncovered"], summary()["duty_counts"]["amplitude"]) == (0, 1)
    assert (
        "DU AMB-9            A AMB          06:15  AMB          11:05\nDT 101"
        in Path("out/duties.dat").read_text()
    )


def test_the_manuals_turni_layout_reads_delimited_files():
    config, layout = snippets("nightly/formats/overview.md", "toml")[-2:]
    Path("layout.toml").write_text(layout)
    files = {"corse.txt": "x;007;A;B;480;540\n", "turni.txt": "T;D1;A;470;560;B\nC;007;n\n"}
    assert duties_of(load(put("export", files), config)) == {"D1": "regular A 07:50 B 09:20 007"}


@pytest.mark.parametrize(
    ("files", "name", "old", "new", "words"),
    [
        (
            GTFS,
            "stop_times.txt",
            "08:20:00,08:22",
            "07:20:00,08:22",
            "stop_times.txt, row 3.*no earlier than",
        ),
        (GTFS, "stop_times.txt", ",B1,2", ",B9,2", "'B9': unknown; expected a stop"),
        (GTFS, "calendar.txt", "20240301", "20240305", "has no service on 2024-03-04; .* such as --date"),
        (RUNCUT, "runcut.txt", "007,garage,008", "008,garage,007", "expected a trip that follows 008"),
        (TODS, "run_events.txt", "Drive,007", "Drive,7", "'7': unknown; expected a trip"),
        (TODS, "run_events.txt", "crew,1,10", "Crew,1,10", "row 2.*'Crew': unknown; expected a service"),
        (GTFS, "stop_times.txt", ",B1,2", ",B1,", "row 3, column stop_sequence.*expected a value"),
        (AVL, "24.BLK", "TIN;2", "TIN;3", "24.BLK, row 4.*expected a trip of the TRP file"),
        (AVL, "24.TRP", "PTS;820a    \n", "", "has 2 passing times; expected the 3"),
        (STIF, "stif.m_0001__.1.wkd.open", "31cccc00006000", "31cccc00006001", "row 5.*a stop event then"),
    ],
)
def test_a_fault_in_a_format_names_its_place_and_cause(files, name, old, new, words):
    assert old in files[name]
    with pytest.raises(InputError, match=words):
        load(put("input", files | {name: files[name].replace(old, new)}), date=MONDAY)


@pytest.mark.parametrize("name", ["gtfs", "tods", "avl", "stif"])
def test_several_days_need_a_date(name):
    with pytest.raises(InputError, match="--date"):
        load(sample(name))
