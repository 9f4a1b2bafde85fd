"""Writing tables as Parquet and as workbooks, with typed cells."""

import datetime

import pyarrow as pa
import pyarrow.parquet as pq
from xlsxwriter import Workbook

_FORMATS = {
    datetime.time: "h:mm",
    datetime.timedelta: "[h]:mm",
    datetime.datetime: "d/m/yy h:mm",
    datetime.date: "d/m/yy",
}


def write_parquet(path, columns, metadata=None, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    pq.write_table(pa.table(columns, metadata=metadata), path, **options)


def write_book(path, is_1904=False, **sheets):
    """A cell that is a pair is a value with its number format."""
    with Workbook(path, {"date_1904": is_1904}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for line, row in enumerate(rows):
                for column, cell in enumerate(row):
                    value, shown = cell if isinstance(cell, tuple) else (cell, _FORMATS.get(type(cell)))
                    sheet.write(line, column, value, shown and book.add_format({"num_format": shown}))
    return path
