"""Smaller and larger networks, and other disruptions, made from a case in the `tables` format."""

import csv
import random
import shutil
from collections import Counter
from collections.abc import Callable
from pathlib import Path

from crewplug.model.times import MINUTE, format_time, parse_time

Row = dict[str, str]
Tables = dict[str, list[Row]]

_IDS = ("task_id", "duty_id", "vehicle", "id")
_PLACES = ("from_location", "to_location", "start_location", "end_location", "location_id")


def read_rows(path: Path) -> list[Row]:
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def derive(case: Path, folder: Path, change: Callable[[Tables], Tables]) -> Path:
    folder.mkdir(parents=True)
    shutil.copyfile(case / "crewplug.toml", folder / "crewplug.toml")
    for name, rows in change({path.stem: read_rows(path) for path in case.glob("*.csv")}).items():
        with (folder / f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
            writer = csv.DictWriter(file, list(rows[0]))
            writer.writeheader()
            writer.writerows(rows)
    return folder


def with_absences(tables: Tables, count: int, seed: int) -> Tables:
    """In place of the case's own changes."""
    regular = [duty["duty_id"] for duty in tables["duties"] if duty["kind"] == "regular"]
    absent = random.Random(seed).sample(regular, count)
    return tables | {"changes": [{"action": "absent", "id": duty} for duty in absent]}


def thinned(tables: Tables, every: int) -> Tables:
    """One in so many of the absent duties and of the others. A rider whose driver is gone drives instead."""
    changes = tables["changes"][every // 2 :: every]
    absent = {change["id"] for change in tables["changes"]}
    kept = {change["id"] for change in changes}
    kept.update([duty["duty_id"] for duty in tables["duties"] if duty["duty_id"] not in absent][::every])
    assignments, driven = [], set()
    for row in sorted(tables["assignments"], key=lambda row: row["role"] != "drive"):
        if row["duty_id"] in kept:
            assignments.append(row | {"role": "ride" if row["task_id"] in driven else "drive"})
            driven.add(row["task_id"])
    return tables | {
        "tasks": [task for task in tables["tasks"] if task["task_id"] in driven],
        "duties": [duty for duty in tables["duties"] if duty["duty_id"] in kept],
        "assignments": assignments,
        "changes": changes,
    }


def chained(tables: Tables, copies: int) -> Tables:
    """Each copy runs a minute later than the one before, and shares one of its busiest places with it."""
    _, onward, back = (
        place for place, _ in Counter(t["from_location"] for t in tables["tasks"]).most_common(3)
    )

    def cell(copy: int, column: str, value: str) -> str:
        if value and column in ("start", "end"):
            return format_time(parse_time(value) + copy * MINUTE)
        if column in _PLACES and value == back and copy:
            return f"{onward}.{copy - 1}"
        return f"{value}.{copy}" if value and column in (*_IDS, *_PLACES) else value

    copied = {
        name: [
            {column: cell(copy, column, row[column]) for column in row}
            for copy in range(copies)
            for row in rows
        ]
        for name, rows in tables.items()
    }
    by_canteen = sorted(copied["locations"], key=lambda place: place["canteen"] == "true")
    return copied | {"locations": list({place["location_id"]: place for place in by_canteen}.values())}
