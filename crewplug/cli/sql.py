"""`crewplug sql`."""

import csv
import json
import sys
from enum import StrEnum
from typing import Annotated

from typer import Argument, Option

from crewplug.cli import flags
from crewplug.cli.columns import in_columns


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
    from crewplug.intake.text import guarded_row
    from crewplug.store.history import open_history

    with session(store=store, config=config) as loaded:
        statement = sys.stdin.read() if query == "-" else query
        with open_history(loaded.settings.store) as history:
            table = history.query(statement)
        names, rows = (
            table.column_names,
            list(zip(*(column.to_pylist() for column in table.columns), strict=True)),
        )
        if format is Format.json:
            print(json.dumps([dict(zip(names, row, strict=True)) for row in rows], indent=2, default=str))
        elif format is Format.csv:
            csv.writer(sys.stdout, lineterminator="\n").writerows(map(guarded_row, [names, *rows]))
        else:
            print(in_columns(rows, names))
