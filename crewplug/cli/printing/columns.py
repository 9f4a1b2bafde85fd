"""Rows of text in aligned columns."""

import re
from collections.abc import Iterable, Sequence

_NUMBER = re.compile(r"[-+]?[\d,]*(\.\d+)?%?")


def in_columns(rows: Iterable[Sequence[object]], header: Sequence[str] = (), indent: str = "") -> str:
    """Lay out rows as a table of text. A column of numbers is aligned to the right, and None is a dash."""
    cells = [["-" if cell is None else " ".join(str(cell).splitlines()) for cell in row] for row in rows]
    columns = list(zip(*cells, strict=True))
    is_numeric = [all(map(_NUMBER.fullmatch, column)) for column in columns] or [False] * len(header)
    lines = [list(header), *cells] if header else cells
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]

    def line(row: list[str]) -> str:
        parts = zip(row, widths, is_numeric, strict=True)
        padded = (cell.rjust(width) if to_right else cell.ljust(width) for cell, width, to_right in parts)
        return indent + "  ".join(padded).rstrip()

    return "\n".join(map(line, lines))
