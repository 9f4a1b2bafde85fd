"""An Excel workbook's sheets as rows of text."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import reduce

from crewplug.intake import limits
from crewplug.intake.grid import Rows, as_text, header_key
from crewplug.model.errors import Fault, InputError

SUFFIXES = (".xlsx", ".xlsm")
_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s(?:[^>]*\s)?r=["']([A-Z]{1,3})(\d{1,9})["'][^>]*(?<!/)>""")
_ERROR_CELL = re.compile(rb"""<(?:\w+:)?c\s[^>]*\bt=["']e["'][^>]*>""")


class Workbook:
    def __init__(self, data: bytes, file: str) -> None:
        from python_calamine import CalamineWorkbook

        self.file = file
        with self._reading(), zipfile.ZipFile(io.BytesIO(data)) as archive:
            limits.require_modest_zip(archive, file)
            for member in (member for member in archive.infolist() if "worksheets/" in member.filename):
                limits.require_within(member.file_size, limits.FILE_BYTES, "bytes in one sheet", file)
                self._require_plain(archive.read(member))
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        self.sheets: list[str] = self._book.sheet_names

    def find(self, name: str) -> str | None:
        return next((sheet for sheet in self.sheets if header_key(sheet) == header_key(name)), None)

    def rows(self, sheet: str) -> Rows:
        with self._reading():
            cells = self._book.get_sheet_by_name(sheet).to_python(skip_empty_area=False)
        texts = ((line, list(map(as_text, row))) for line, row in enumerate(cells, 1))
        return [(line, row) for line, row in texts if any(row)]

    def _require_plain(self, sheet: bytes) -> None:
        """A sheet is read as a full rectangle, and a failed formula would read as a blank."""
        cells = _FILLED_CELL.findall(sheet)
        last_column = max({column for column, _ in cells}, key=lambda name: (len(name), name), default=b"")
        width = reduce(lambda number, letter: 26 * number + letter - 64, last_column, 0)
        height = max((int(row) for _, row in cells), default=0)
        limits.require_within(
            width * height, limits.SHEET_CELLS, "cells up to its last filled one", self.file
        )
        if failed := _ERROR_CELL.search(sheet):
            cell = b"".join(next(iter(_FILLED_CELL.findall(failed[0])), ())).decode()
            raise InputError(
                Fault(f"has an error such as #N/A in a cell {cell}; mend or clear it", self.file)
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
