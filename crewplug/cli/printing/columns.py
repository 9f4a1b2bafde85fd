"""Rows of text in aligned columns."""

import re
from collections.abc import Iterable, Sequence

_NUMBER = re.compile(r"[-+]?[\d,]*(\.\d+)?%?")


def in_columns(rows: Iterable[Sequence[object]], header: Sequence[str] = (), indent: str = "") -> str:
    """A column of numbers is aligned to the right. None is shown as a dash."""
    cells = [["-" if cell is None else " ".join(str(cell).splitlines()) for cell in row] for row in rows]
    is_numeric = [all(map(_NUMBER.fullmatch, column)) for column in zip(*cells, strict=True)] or [
        False
    ] * len(header)
    lines = [list(header), *cells] if header else cells
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]

    def line(row: list[str]) -> str:
        parts = zip(row, widths, is_numeric, strict=True)
        return (
            indent
            + "  ".join(c.rjust(width) if right else c.ljust(width) for c, width, right in parts).rstrip()
        )

    return "\n".join(map(line, lines))
