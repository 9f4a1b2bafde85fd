"""`Source`, the public class through which an adapter reads its INPUT."""

from __future__ import annotations

import datetime
from collections.abc import Collection, Container, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from crewplug.inputs.files.opened import OpenInput
from crewplug.model.errors import Fault
from crewplug.model.layout import Column, Layout

if TYPE_CHECKING:
    import pyarrow as pa


class Source:
    """The files of an INPUT, which is a folder, a zip, a workbook, or a file with its neighbours.

    Names match in any letter case. Where there is no `NAME.csv`, `NAME.xlsx` or the workbook's sheet NAME is
    read in its place. `NAME.parquet` may be a folder of parts. Faults are collected rather than raised, so
    that the user gets them all at once.
    """

    def __init__(self, path: Path, encoding: str | None = None, date: datetime.date | None = None) -> None:
        self._input = OpenInput(path, encoding, date)

    @property
    def date(self) -> datetime.date | None:
        """The service date that was given, if any."""
        return self._input.date

    @date.setter
    def date(self, date: datetime.date | None) -> None:
        self._input.date = date

    def names(self) -> list[str]:
        """The files at the top of the input."""
        return self._input.names()

    def has(self, name: str) -> bool:
        return self._input.has(name)

    def data(self, name: str) -> bytes:
        """A file's bytes. Raises an `InputError` if there is no such file."""
        return self._input.data(name)

    def text(self, name: str) -> str:
        """A file's decoded text, in which every line ends in a line feed alone."""
        return self._input.text(name)

    def rows(
        self,
        name: str,
        columns: Sequence[Column],
        where: Mapping[str, Container[str]] | None = None,
        *,
        known: Collection[str] = (),
        may_be_empty: bool = False,
    ) -> list[dict[str, Any]]:
        """Read a table by its header. `where` keeps the rows whose text in one column is among some values.

        Each row also has `extra`, `source_file` and `source_row`. A cell that is blank or at fault is
        None, and a file that cannot be read has no rows. `known` are the format's other columns, which
        need no warning although they are not used; `*` in one stands for any letters. A file with not
        even a header is a fault, or only a warning if it `may_be_empty`.
        """
        return self._input.rows(name, columns, where, known, may_be_empty)

    def table(self, name: str, layout: Layout) -> pa.Table:
        """Read a file that has a layout's columns, as an Arrow table with that layout's schema."""
        return self._input.table(name, layout)

    def pass_over(self, *patterns: str) -> None:
        """Name the format's files that say nothing about crews, so that no warning calls them unread."""
        self._input.ignored_files.update(patterns)

    def fault(self, fault: Fault) -> None:
        """Note a fault and read on. The run stops once the input has been checked."""
        self._input.faults.append(fault)

    def raise_faults(self) -> None:
        """Stop now if there are faults. Use it where reading on would only add false ones."""
        self._input.raise_faults()


class SourceOf(Source):
    """The `Source` for an input that a run has opened already."""

    def __init__(self, opened: OpenInput) -> None:
        self._input = opened
