"""`crewplug sql`."""

import csv
import json
import math
import sys
from decimal import Decimal
from enum import StrEnum
from typing import Annotated, Any

from typer import Argument, Option

from crewplug.cli import flags
from crewplug.cli.printing.columns import in_columns


class Format(StrEnum):
    text = "text"
    csv = "csv"
    json = "json"


def sql(
    query: Annotated[
        str, Argument(metavar="QUERY", help="One statement that reads, or - to take it from stdin.")
    ],
    format: Annotated[Format, Option(help="How to print the rows.")] = Format.text,
    store: flags.Store = None,
    config: flags.ConfigFile = None,
) -> None:
    """Query the store. It is opened read-only."""
    from crewplug.cli.session import session
    from crewplug.inputs.files.text import guarded_row
    from crewplug.store.history import open_history

    with session(store=store, config=config) as loaded:
        statement = sys.stdin.read() if query == "-" else query
        with open_history(loaded.settings.store) as history:
            table = history.query(statement)
        names = table.column_names
        rows = list(zip(*(map(_readable, column.to_pylist()) for column in table.columns), strict=True))
        if format is Format.json:
            keys = _distinct(names)
            records = [dict(zip(keys, map(_for_json, row), strict=True)) for row in rows]
            print(json.dumps(records, indent=2, default=str))
        elif format is Format.csv:
            csv.writer(sys.stdout, lineterminator="\n").writerows(map(guarded_row, [names, *rows]))
        else:
            print(in_columns(rows, names))


def _readable(value: Any) -> Any:
    """DuckDB's sums of whole numbers arrive as decimals, and its intervals as three numbers."""
    if isinstance(value, Decimal) and value.as_tuple().exponent == 0:
        return int(value)
    if hasattr(value, "nanoseconds"):
        return _interval(value.months, value.days, value.nanoseconds)
    if isinstance(value, dict):
        return {key: _readable(part) for key, part in value.items()}
    return [_readable(part) for part in value] if isinstance(value, list | tuple) else value


def _interval(months: int, days: int, nanoseconds: int) -> str:
    """Such as `08:00:00` or `2 days 00:30:00`."""
    units = {"month": months, "day": days}
    parts = [f"{count} {unit}{'s' * (abs(count) != 1)}" for unit, count in units.items() if count]
    if nanoseconds or not parts:
        seconds, fraction = divmod(abs(nanoseconds), 10**9)
        sign, decimals = "-" * (nanoseconds < 0), f".{fraction:09}".rstrip(".0")
        parts.append(f"{sign}{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}{decimals}")
    return " ".join(parts)


def _for_json(value: Any) -> Any:
    if isinstance(value, Decimal):
        return float(value)
    if isinstance(value, float) and not math.isfinite(value):  # JSON has no such numbers
        return str(value)
    if isinstance(value, dict):
        return {key: _for_json(part) for key, part in value.items()}
    return [_for_json(part) for part in value] if isinstance(value, list) else value


def _distinct(names: list[str]) -> list[str]:
    """An object holds each key once, so a second `duty_id` becomes `duty_id_1`."""
    keys: list[str] = []
    for name in names:
        key, number = name, 0
        while key in keys or (number and key in names):
            number += 1
            key = f"{name}_{number}"
        keys.append(key)
    return keys
