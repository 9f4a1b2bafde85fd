"""What a Turni-like export holds beyond its layout."""

from pathlib import Path

import pytest

from support.formats import cells, load, put, sample
from support.hastus import warnings

LAYOUT = """separator = ";"
[records.task]
file = "corse.txt"
fields = ["id", "from", "to", "start", "end", "personal"]
[records.duty]
file = "turni.txt"
fields = ["id", "base", "start", "end"]
[records.duty_task]
file = "lavoro.txt"
fields = ["duty", "task"]
"""
FILES = {
    "crewplug.toml": '[turni]\nlayout = "layout.toml"',
    "layout.toml": LAYOUT,
    "corse.txt": "corso;A;A;08:00;09:00;Y;;\n",
    "turni.txt": "D;A;07:45;09:10\n",
    "lavoro.txt": "D;corso\n",
}


def test_a_layout_may_mark_personal_tasks(crewplug):
    assert not warnings(crewplug("convert", put("export", FILES), "--export", "turni"))
    assert Path("out/corse.txt").read_text() == "corso;A;A;08:00;09:00;Y\n"
    assert cells(load("out").tasks, "task_id", "personal") == [("corso", True)]


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"lavoro.txt": "D;corso;passenger\n"}, "first=passenger"),
        ({"lavoro.txt": "sep=;\n;;\n"}, "lavoro.txt holds no records"),
        ({"crewplug_layout.toml": 'comment = "#"\n' + LAYOUT}, "by its own crewplug_layout.toml"),
        (
            {
                "layout.toml": LAYOUT
                + '[records.knowledge]\nfile = "k.txt"\nfields = ["base", "kind", "value"]',
                "k.txt": "A;route;main\n",
            },
            "no task requires route knowledge",
        ),
    ],
)
def test_what_a_layout_leaves_out_is_named(crewplug, files, words):
    (warning,) = warnings(crewplug("convert", put("export", FILES | files)))
    assert words in warning


def test_an_accent_that_is_saved_apart_from_its_letter_shifts_no_field():
    folder = sample("turni")
    for file in folder.iterdir():
        file.write_text(file.read_text().replace("AMB ", "A\u0300MB "), encoding="utf-8")
    assert ("101", "\u00c0MB", "BRK") in cells(load(folder).tasks, "task_id", "from_location", "to_location")


def test_another_separator_is_named_as_the_cause(crewplug):
    error = crewplug("convert", put("export", FILES | {"turni.txt": "D,A,07:45,09:10"}), status=2).stderr
    assert "turni.txt, row 1, value 'D,A,07:45,09:10': expected fields that are separated by ';'" in error


@pytest.mark.parametrize(
    ("name", "line", "words"),
    [
        ("network.dat", "KN ABM          R coast", "knowledge of 'ABM'"),
        ("network.dat", "TX AMB          BRK          35   by taxi", "by taxi"),
    ],
)
def test_the_example_is_quiet_until_a_line_is_lost(crewplug, name, line, words):
    folder = sample("turni")
    assert not warnings(crewplug("convert", folder))
    with (folder / name).open("a") as file:
        file.write(line)
    (warning,) = warnings(crewplug("convert", folder))
    assert words in warning
