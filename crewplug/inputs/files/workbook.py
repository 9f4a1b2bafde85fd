"""An Excel workbook's sheets as rows of typed cells.

calamine gives the values. It hides the number behind a time, and reads an error or a formula that was never
calculated as a blank, so those come from the sheet's XML.
"""

import datetime
import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, NamedTuple
from xml.etree import ElementTree

from crewplug.inputs.files import limits
from crewplug.inputs.files.grid import Rows, header_key
from crewplug.inputs.files.serials import EPOCH_1900, EPOCH_1904, from_days
from crewplug.inputs.files.values import Cell, Unreadable, since_midnight
from crewplug.model.errors import Fault, InputError

SUFFIXES = (".xlsx", ".xlsm")
_LONGEST_SHEET_NAME = 31
_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s(?:[^>]*\s)?r=["']([A-Z]{1,3})(\d{1,9})["'][^>]*(?<!/)>""")
_VALUE = re.compile(rb"<(?:\w+:)?(?:v|is|f)[\s>]")
_FORMULA_OR_ERROR = re.compile(rb"""<(?:\w+:)?f[\s>/]|\st=["']e["']""")
_TIME_TYPES = {datetime.time, datetime.timedelta, datetime.date, datetime.datetime}
_YES = ("1", "true")


class _Stored(NamedTuple):
    """A cell as the XML has it. `row` and `column` count from 0."""

    row: int
    column: int
    kind: str
    formula: str | None
    value: str | None

    @property
    def name(self) -> str:
        letters, number = "", self.column + 1
        while number:
            number, last = divmod(number - 1, 26)
            letters = chr(ord("A") + last) + letters
        return f"{letters}{self.row + 1}"


class Workbook:
    def __init__(self, data: bytes, file: str) -> None:
        from python_calamine import CalamineWorkbook

        self.file = file
        with self._reading():
            self._archive = zipfile.ZipFile(io.BytesIO(data))
            limits.check_zip(self._archive, file)
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
            book = ElementTree.fromstring(self._part("xl/workbook.xml"))
            self._paths = self._sheet_paths(book)
        self.sheets = list(self._paths)
        self.epoch = EPOCH_1904 if _is_set(book, "workbookPr", "date1904") else EPOCH_1900
        self._awaits_calculation = _is_set(book, "calcPr", "fullCalcOnLoad")

    def find(self, name: str) -> str | None:
        keys = header_key(name), header_key(name[:_LONGEST_SHEET_NAME])
        return next((sheet for sheet in self.sheets if header_key(sheet) in keys), None)

    def is_filled(self, sheet: str) -> bool:
        with self._reading():
            return _VALUE.search(self._part(self._paths[sheet])) is not None

    def rows(self, sheet: str) -> Rows:
        with self._reading():
            xml = self._part(self._paths[sheet])
            self._check_size(xml, sheet)
            content = self._book.get_sheet_by_name(sheet)
            found = content.to_python(skip_empty_area=False)
            rows = [list(map(_cell, row)) for row in found]
            has_times = any(not _TIME_TYPES.isdisjoint(map(type, row)) for row in found)
            if has_times or _FORMULA_OR_ERROR.search(xml):
                self._correct(rows, list(_stored_cells(xml)))
            for (top, column), (bottom, _) in content.merged_cell_ranges or ():
                _fill_down(rows[top : bottom + 1], column)
        return [(line, row) for line, row in enumerate(rows, 1) if row.count("") < len(row)]

    def _correct(self, rows: list[list[Cell]], stored: list[_Stored]) -> None:
        """Put right the times, errors and formulas in `rows`, from the cells as they are stored."""
        # XlsxWriter saves 0 for each formula, and asks that the workbook be calculated when it is opened.
        results = {cell.value for cell in stored if cell.formula is not None}
        has_no_results = self._awaits_calculation and results == {"0"}
        for cell in stored:
            rows += [[] for _ in range(cell.row + 1 - len(rows))]
            row = rows[cell.row]
            row += [""] * (cell.column + 1 - len(row))
            is_unsaved = has_no_results or cell.value is None or (not cell.value and cell.kind != "str")
            if cell.kind == "e":
                error = cell.value or "#VALUE!"
                row[cell.column] = Unreadable(
                    f"has the error {error} in cell {cell.name}; correct or clear it", error
                )
            elif cell.formula is not None and is_unsaved:
                reason = (
                    f"the formula in cell {cell.name} has no saved value; "
                    "open the workbook in a spreadsheet program and save it"
                )
                row[cell.column] = Unreadable(reason, f"={cell.formula}")
            elif cell.kind == "n" and cell.value and type(row[cell.column]) in _TIME_TYPES:
                row[cell.column] = from_days(float(cell.value), self.epoch)

    def _sheet_paths(self, book: ElementTree.Element) -> dict[str, str]:
        """The path of each worksheet's XML, by name. Charts are left out."""
        links = ElementTree.fromstring(self._part("xl/_rels/workbook.xml.rels"))
        targets = {
            link.get("Id"): posixpath.join("/xl", link.get("Target", "")).lstrip("/")
            for link in links
            if link.get("Type", "").endswith("/worksheet")
        }
        return {
            sheet.attrib["name"]: posixpath.normpath(targets[link])
            for sheet in book.iterfind("{*}sheets/{*}sheet")
            for name, link in sheet.items()
            if name.endswith("}id") and link in targets
        }

    def _part(self, path: str) -> bytes:
        members = {member.filename.replace("\\", "/").lower(): member for member in self._archive.infolist()}
        member = members[path.lower()]
        limits.require_within(member.file_size, limits.FILE_BYTES, "bytes in one sheet", self.file)
        return self._archive.read(member)

    def _check_size(self, xml: bytes, sheet: str) -> None:
        """Limit the area up to the last filled cell, since a sheet is read as a full rectangle."""
        cells = _FILLED_CELL.findall(xml)
        width = max((_column_number(letters.decode()) for letters in {cell[0] for cell in cells}), default=0)
        height = max((int(row) for _, row in cells), default=0)
        limits.require_within(
            width * height,
            limits.SHEET_CELLS,
            "cells up to its last filled one",
            f"{self.file}, sheet {sheet}",
        )

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            # A panic in the reader's Rust code is no Exception.
            is_fault = isinstance(error, Exception) or type(error).__name__ == "PanicException"
            if isinstance(error, InputError) or not is_fault:
                raise
            raise InputError(
                Fault(f"expected an .xlsx workbook with no password ({error})", self.file)
            ) from None


def _is_set(book: ElementTree.Element, element: str, attribute: str) -> bool:
    return any(found.get(attribute) in _YES for found in book.iterfind(f"{{*}}{element}"))


def _cell(value: Any) -> Cell:
    match value:
        case str():
            return value.strip()
        case bool():  # as a word, since Python takes True and a 1 in the same column for one value
            return str(value).lower()
        case datetime.time():
            return since_midnight(value)
    cell: Cell = value
    return cell


def _fill_down(rows: list[list[Cell]], column: int) -> None:
    """Copy a merged cell to all its rows. It is stored in the first alone."""
    for row in rows[1:]:
        if column < min(len(row), len(rows[0])) and row.count("") < len(row):
            row[column] = rows[0][column]


def _stored_cells(xml: bytes) -> Iterator[_Stored]:
    """The cells with a number, a formula or an error. A row or cell with no address follows the one
    before.
    """
    line = 0
    for _, row in ElementTree.iterparse(io.BytesIO(xml)):
        if not row.tag.endswith("}row"):
            continue
        space = row.tag.removesuffix("row")
        line, column = int(row.get("r") or line + 1), 0
        for cell in row.findall(f"{space}c"):
            address = cell.get("r")
            column = _column_number(address.rstrip("0123456789")) if address else column + 1
            kind, formula, value = cell.get("t", "n"), cell.findtext(f"{space}f"), cell.findtext(f"{space}v")
            if kind == "inlineStr":
                continue
            if formula is not None or kind == "e" or (kind == "n" and value):
                yield _Stored(line - 1, column - 1, kind, formula, value)
        row.clear()


@cache
def _column_number(letters: str) -> int:
    """The number of a column such as `AB`, counting from 1."""
    return sum((ord(letter) - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))
