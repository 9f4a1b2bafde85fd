"""HASTUS's AVL interface: days, nights, standby time, and what is left out."""

import pytest

from crewplug.api import InputError
from support.formats import cells, duties_of, load, put
from support.hastus import warnings


def piece(duty, block, *times):
    return f"PCE;{duty};1;;{block};1;" + ";".join(f"A;{time}" for time in times) + "\n"


def block(number, start, end, *trips):
    return f"BLK;b{number};{number};;A;{start};A;{start};A;{end};A;{end}\n" + "".join(
        f"TIN;{t}\n" for t in trips
    )


def trip(name, start, end, days="", route="R"):
    return f"TRP;{name};1;{days};{route};p\nPTS;{start}\nPTS;{end}\n"


DAY = {
    "crw": "CSC;wk\n" + piece(1, 7, "0750", "0800", "1000", "1010"),
    "blk": block(7, "0800", "1000", "a", "b"),
    "trp": trip("a", "0800", "0900") + trip("b", "0900", "1000"),
    "pat": "PAT;R;p\nTPS;1;A\nTPS;1;A\nPAT;wad;p\nTPS;1;A\nTPS;1;A\n",
}


def avl(config="", **files):
    return put("avl", {f"x.{kind}": text for kind, text in (DAY | files).items()} | {"crewplug.toml": config})


def test_an_ordinary_export_is_read_quietly(crewplug):
    assert not warnings(crewplug("convert", avl(emp="EMP;1;Ann\n", stp="STP;1\n", rte="RTE;R\n")))


def test_a_trip_runs_only_on_its_own_days():
    folder = avl(trp=trip("a", "0800", "0900") + trip("b", "0900", "1000", days="5"))
    assert duties_of(load(folder, date="2024-03-07")) == {"1": "regular A 07:50 A 10:10 a"}
    assert duties_of(load(folder, date="2024-03-08")) == {"1": "regular A 07:50 A 10:10 a b"}


@pytest.mark.parametrize(
    ("files", "config", "words"),
    [
        ({"crw": DAY["crw"] + "ACT;1;Training\n"}, "", "tags=ACT"),
        ({"trp": DAY["trp"] + trip("c", "1100", "1200")}, "", "first=c"),
        ({"trp": trip("a", "0800", "0900") + trip("b", "0900", "1000", days="5")}, "", "only some"),
        ({"crw": DAY["crw"] + piece(1, 7, "1100", "1100", "1200", "1200")}, "", "hold no trip"),
        ({"crw": DAY["crw"] + "CSC;alt\n" + piece(2, 7, "0800", "0800", "0900", "0900")}, "", "alt, wk"),
        ({"plc": ""}, "", "x.plc is empty"),
        ({}, '[hastus]\nplaces = { Z = "A" }', "places=Z"),
        ({}, '[hastus]\ncolumns = { run_id = "Dienst" }', "keys=columns"),
    ],
)
def test_what_is_left_out_or_in_doubt_is_named(crewplug, files, config, words):
    assert words in warnings(crewplug("convert", avl(config, **files)))[0]


def test_a_trip_that_is_listed_twice_must_be_the_same():
    assert len(load(avl(trp=DAY["trp"] * 2)).tasks) == 2
    with pytest.raises(InputError, match=r"row 7.*differs from x.trp, row 1"):
        load(avl(trp=DAY["trp"] + trip("a", "0805", "0900")))


def test_a_list_of_schedules_leaves_out_the_others():
    others = (
        "CSC;wk2\n" + piece(2, 8, *["0600"] * 2, *["1400"] * 2) + "CSC;sun\n" + piece(3, 8, *["0600"] * 4)
    )
    folder = avl(
        '[hastus]\nschedule = ["WK", "wk2"]',
        crw=DAY["crw"] + others,
        blk=DAY["blk"] + block(8, "0600", "1400"),
    )
    assert duties_of(load(folder)) == {"1": "regular A 07:50 A 10:10 a b", "2": "standby A 06:00 A 14:00"}


def test_a_loop_on_a_route_that_is_only_named_like_standby_time_is_a_task(crewplug):
    loop = trip("a", "0800", "0830", route="Rad 4") + "PTS;0900\n"
    patterns = DAY["pat"] + "PAT;Rad 4;p\nTPS;1;A\nTPS;2;B\nTPS;1;A\n"
    folder = avl(trp=loop + trip("b", "0900", "1000"), pat=patterns)
    assert duties_of(load(folder)) == {"1": "regular A 07:50 A 10:10 a b"}
    assert "read as tasks" in str(warnings(crewplug("convert", folder)))


def test_a_trip_on_a_standby_route_is_standby_time():
    schedule = load(avl(trp=trip("a", "0800", "0900", route="wad") + trip("b", "0900", "1000")))
    assert duties_of(schedule) == {"1": "regular A 07:50 A 10:10 b"}
    assert cells(schedule.restrictions, "restriction", "start", "end") == [("standby", 28800, 32400)]


@pytest.mark.parametrize(
    ("pieces", "blocks", "duties"),
    [
        (
            piece(1, 7, "2150", "2200", "2330", "2330") + piece(1, 8, "0020", "0030", "0200", "0210"),
            block(7, "2200", "2330", "a") + block(8, "0030", "0200", "b"),
            {"1": "regular A 21:50 A 26:10 a b"},
        ),
        (
            piece(1, 7, "2150", "2200", "2330", "2330") + piece(2, 7, "0020", "0030", "0200", "0210"),
            block(7, "2200", "0200", "a", "b"),
            {"1": "regular A 21:50 A 23:30 a", "2": "regular A 24:20 A 26:10 b"},
        ),
        (
            piece(1, 7, "2150", "2200", "2330", "2330") + piece(2, 8, "2355", "0030", "0200", "0210"),
            block(7, "2200", "2330", "a") + block(8, "0030", "0200", "b"),
            {"1": "regular A 21:50 A 23:30 a", "2": "regular A 23:55 A 26:10 b"},
        ),
    ],
    ids=["a second piece", "a relief", "a report before midnight"],
)
def test_work_after_midnight_with_no_mark(pieces, blocks, duties):
    trips = trip("a", "2200", "2330") + trip("b", "0030", "0200")
    assert duties_of(load(avl(crw=pieces, blk=blocks, trp=trips))) == duties
