"""A damaged file gives a result or a clear refusal, never a traceback."""

import random
import shutil
from contextlib import suppress
from pathlib import Path

import pytest

from crewplug.api import InputError
from support.formats import MONDAY, load, sample
from support.realtime import feed_of
from support.seeds import first_case_usually, seeds

JUNK = (
    b"",
    b"0",
    b"-1",
    b"99999999999999999999",
    b"25:61",
    b'"',
    b",",
    b";",
    b"\n",
    b"\xff",
    b"\0",
    b" ",
    b"A",
    b"1e9",
)


def mutated(draw, data):
    lines, at = data.splitlines(keepends=True), draw.randrange(len(data))
    line = draw.randrange(len(lines))
    match draw.randrange(8):
        case 0:
            return data[:at]
        case 1:
            return b"".join([lines[0], *draw.sample(lines[1:], len(lines) - 1)])
        case 2:
            return b"".join(draw.sample(lines, len(lines)))
        case 3:
            return data.decode("utf-8", "replace").encode(
                draw.choice(["utf-16", "utf-32", "cp1252", "cp037"]), "replace"
            )
        case 4:
            return b"".join(lines[:line] + lines[line + 1 :])
        case 5:
            return b"".join([*lines, lines[line]])
    return data[:at] + draw.choice(JUNK) + data[at + draw.randrange(9) :]


@pytest.mark.parametrize(
    "name",
    ["tables", "parquet", "excel", "zip", "hastus", "avl", "turni", "gtfs", "tods", "stif", "realtime"],
)
@first_case_usually
def test_a_mutated_input_is_read_or_refused(crewplug, name):
    flags, folder = {"date": MONDAY}, Path("sample")
    if name in ("tables", "parquet", "excel", "hastus"):
        crewplug("convert", sample("turni", "turni"), "--export", name, "--out", folder)
    elif name in ("zip", "realtime"):
        folder.mkdir()
        archive = shutil.make_archive(
            "sample/feed" if name == "zip" else "feed", "zip", sample("gtfs", "gtfs")
        )
        if name == "realtime":
            flags["realtime"] = folder / "updates.pb"
            flags["realtime"].write_bytes(
                feed_of(
                    {
                        "trip": {"trip_id": "007"},
                        "stop_time_update": [{"stop_id": "A", "departure": {"time": 1709535900}}],
                    }
                )
            )
    else:
        sample(name)
    path = archive if name in ("zip", "realtime") else folder
    assert len(load(path, **flags).tasks)
    files, refused = sorted(file for file in folder.iterdir() if not file.name.startswith(".")), 0
    for seed in seeds(24):
        draw = random.Random(f"{name} {seed}")
        file = draw.choice([file for file in files if file.stem not in ("uncovered", "breaches")])
        file.write_bytes(mutated(draw, whole := file.read_bytes()))
        refused += 1
        with suppress(InputError):
            load(path, **flags)
            refused -= 1
        file.write_bytes(whole)
    assert refused
