"""Writing workbooks. An exporter's CSV files become the sheets, which any adapter can read in their place."""

from __future__ import annotations

import csv
import re
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from crewplug.api import Exporter, PluginError, Result, hookimpl, lazy
from crewplug_adapters.common.plain_tables import PlainTables
from crewplug_adapters.hastus.mapping import Mapping

_WORKBOOK = "schedule.xlsx"
_FIRST_SHEETS = ("trips", "tasks", "duties", "assignments", "activities")
_WIDEST_COLUMN = 40


def _write(
    write_files: Callable[[Result, Path, Any], None], result: Result, folder: Path, options: Any
) -> None:
    from xlsxwriter import Workbook
    from xlsxwriter.exceptions import FileCreateError, XlsxWriterException

    with TemporaryDirectory(dir=folder) as scratch:
        write_files(result, Path(scratch), options)
        files = sorted(
            Path(scratch).iterdir(),
            key=lambda file: (*(file.stem != name for name in _FIRST_SHEETS), file.name),
        )
        try:
            with Workbook(folder / _WORKBOOK, {"in_memory": True}) as book:
                for file in files:
                    _add_sheet(book, file)
        except FileCreateError as error:
            raise error.args[0] from None
        except XlsxWriterException as error:
            raise PluginError(str(error)) from None


def _add_sheet(book: Any, file: Path) -> None:
    """Add a CSV file as a sheet. Every cell is text, so that no id becomes a number or a formula."""
    with file.open(newline="", encoding="utf-8") as text:
        separator = re.search("[,;]|$", text.readline())
        text.seek(0)
        rows = list(csv.reader(text, delimiter=(separator and separator[0]) or ","))
    sheet = book.add_worksheet(file.stem)
    plain, bold = (book.add_format({"num_format": "@", "bold": is_bold}) for is_bold in (False, True))
    for column, cells in enumerate(zip(*rows, strict=True)):
        sheet.set_column(column, column, min(_WIDEST_COLUMN, 3 + max(map(len, cells))), plain)
        for row, cell in enumerate(cells):
            if cell and sheet.write_string(row, column, cell, plain if row else bold):
                raise PluginError(f"{file.stem} has more rows, or a longer text, than a sheet can hold")
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(rows) - 1, len(rows[0]) - 1)


@hookimpl
def crewplug_exporters() -> Iterator[Exporter]:
    tables, hastus = PlainTables(".csv").write, lazy("crewplug_adapters.hastus.writer:write")
    yield Exporter(
        "excel", "crewplug's own tables as a workbook", api_version=1, write=partial(_write, tables)
    )
    yield Exporter(
        "hastus-excel",
        "a HASTUS export as a workbook",
        api_version=1,
        write=partial(_write, hastus),
        options=Mapping,
        section="hastus",
        subfolder="hastus-excel",
    )
