"""A file as people save it reads the same as a clean one."""

import datetime

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from crewplug.api import LAYOUTS, InputError, Source, format_time, parse_time, write_table

CLEAN = "task_id,from_location,to_location,start,end,requires\n007,Liège,Köln,06:05,18:30,a|b\n"
EXPECTED = ["007", "Liège", "Köln", 21900, 66600, ["a", "b"]]


def read(folder, name="tasks.csv", table="tasks", encoding=None):
    source = Source(folder, encoding)
    found = source.table(name, LAYOUTS[table]).to_pylist()
    source.raise_faults()
    return found


@pytest.mark.parametrize(
    "data",
    [
        *(
            CLEAN.encode(name)
            for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
        ),
        *(CLEAN.replace(",", separator).encode() for separator in (";", "\t", " , ")),
        *(CLEAN.replace("\n", ending).encode() for ending in ("\r\n", "\r", "\n\n", ",,\n")),
        CLEAN.replace("Liège", ' "Liège"  ').replace("a|b", '"a|b" ').encode(),
        CLEAN.replace("è", "e\u0300").encode(),
        f",{CLEAN}".replace("\n007", "\n0,007").encode(),
        f"{'—' * 9}\n{CLEAN}".encode("cp1252"),
        f"sep=,\nTasks for Monday, final\n\n{CLEAN},,,,,\n".encode(),
        CLEAN.replace("task_id", " Task ID").replace("from_location", "FROM-LOCATION").encode(),
        CLEAN.replace("06:05,18:30", "6.05,6:30 PM").replace("a|b", '"a | b|"').encode(),
    ],
)
def test_saved_forms_read_alike(here, data):
    (here / "TASKS.csv").write_bytes(data)
    (row,) = read(here)
    assert [row[name] for name in CLEAN.split()[0].split(",")] == EXPECTED


def test_a_code_page_can_be_named(here):
    (here / "tasks.csv").write_bytes(CLEAN.replace("Liège", "Brożka").encode("cp1250"))
    assert read(here, encoding="cp1250")[0]["from_location"] == "Brożka"


@pytest.mark.parametrize(
    "row",
    [
        "Київ".encode("cp1251"),
        "北京南".encode("gbk"),
        "名古屋駅前".encode("cp932"),
        "Liège-Köln-Malmö".encode() + b"\xe9",
    ],
)
def test_text_that_would_be_garbled_is_refused(here, row):
    (here / "locations.csv").write_bytes(b"location_id\nA\n" + row)
    with pytest.raises(InputError, match=r"row 3: .* save the file as UTF-8 or set `encoding`"):
        read(here, "locations.csv", "locations")


def test_spaces_inside_quotes_are_kept(here):
    (here / "locations.csv").write_text('location_id,name\n"A" ,"the ""Hub"" ,"" west" \nB,6" gauge\n')
    assert [row["name"] for row in read(here, "locations.csv", "locations")] == [
        'the "Hub" ," west',
        '6" gauge',
    ]


@pytest.mark.parametrize(("text", "seconds"), [("25:10", 90600), ("-00:01", -60), ("08:00:30", 28830)])
def test_times_are_read_and_written(text, seconds):
    assert (parse_time(text), format_time(seconds)) == (seconds, text)


@pytest.mark.parametrize("text", ["8", "08:60", "8.5", "13:00 pm", "08:00:5", "\u0668:00"])
def test_what_is_no_time_is_refused(text):
    with pytest.raises(ValueError, match="expected a time"):
        parse_time(text)


def test_numbers_may_have_a_decimal_comma_unless_that_is_ambiguous(here):
    (here / "transfers.csv").write_text("from_location;to_location;minutes\nA;B;7,5\nB;A;3,0E+01\n")
    assert [row["minutes"] for row in read(here, "transfers.csv", "transfers")] == [7.5, 30]
    (here / "transfers.csv").write_text("from_location;to_location;minutes\nA;B;1,000\n")
    with pytest.raises(InputError, match="no thousands separator"):
        read(here, "transfers.csv", "transfers")


@pytest.mark.parametrize("minutes", [0, 45, 7.5, 1.125, 1000, 100 / 60])
@pytest.mark.parametrize("name", ["transfers.csv", "transfers.parquet"])
def test_every_number_written_reads_back(here, name, minutes):
    layout = LAYOUTS["transfers"]
    write_table(
        layout.table([{"from_location": "A", "to_location": "B", "minutes": minutes}]), layout, here / name
    )
    assert read(here, name, "transfers")[0]["minutes"] == pytest.approx(minutes)


def test_parquet_may_use_its_own_types(here):
    columns = {"task_id": ["007"], "from_location": [12], "to_location": ["B"], "requires": [["a", "b"]]}
    times = {"start": [datetime.time(6, 5)], "end": [datetime.timedelta(hours=25)]}
    pq.write_table(pa.table(columns | times), here / "tasks.parquet")
    (row,) = read(here, "tasks.parquet")
    assert [row[name] for name in ("from_location", "start", "end", "requires")] == [
        "12",
        21900,
        90000,
        ["a", "b"],
    ]
