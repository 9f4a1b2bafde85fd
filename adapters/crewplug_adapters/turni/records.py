"""Reading lines as records, and writing records as lines, by a layout."""

import csv
import re
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any

from crewplug.api import Fault, InputError, PluginError, Source, format_time, parse_time
from crewplug_adapters.common.notices import note, warn_of
from crewplug_adapters.common.rows import Row, lines_of, read_cells
from crewplug_adapters.turni.layout import FIELDS, Kind, Layout, Record

_REST = "_rest of the line"  # the name for whatever follows a record's last field
_FLAGS = ("canteen", "passenger_only", "personal", "passenger")


def read_records(source: Source, layout: Layout) -> dict[Kind, list[Row]]:
    """All the records, by kind. A `duty_task` with no `duty` of its own belongs to the duty above it."""
    records: dict[Kind, list[Row]] = defaultdict(list)
    for file in dict.fromkeys(record.file for record in layout.records.values()):
        kinds = {kind: record for kind, record in layout.records.items() if record.file == file}
        parsers, duty, too_long = {kind: _parsers(layout, kind) for kind in kinds}, None, []
        for where, line in _lines(source, layout, file):
            if not (found := _recognised(layout, kinds, line)):
                tags = ", ".join(record.tag for record in kinds.values())
                source.fault(Fault(f"expected one of the tags {tags}", file, where["source_row"], value=line))
                continue
            kind, cells = found
            if rest := cells.pop(_REST):
                too_long.append(where | {"text": rest})
            row = dict.fromkeys(FIELDS[kind][1]) | read_cells(
                source, where, cells, parsers[kind], FIELDS[kind][0]
            )
            duty = row["id"] if kind == "duty" else duty
            if kind == "duty_task" and not (row["duty"] or duty):
                source.fault(Fault("expected a duty in this line or above it", file, where["source_row"]))
            records[kind].append(row | {"duty": row["duty"] or duty} if kind == "duty_task" else row)
        warn_of(
            "skipped text after the layout's last field", too_long, first=too_long and too_long[0]["text"]
        )
    source.raise_faults()
    return records


def _lines(source: Source, layout: Layout, file: str) -> list[tuple[Row, str]]:
    """A file's lines, without comments, and without the empty rows and `sep=` line that a
    spreadsheet writes.
    """
    everything = lines_of(source, file)
    lines = [pair for pair in everything if not (layout.comment and pair[1].startswith(layout.comment))]
    note("skipped comments", len(everything) - len(lines), file=file)
    if not (separator := layout.separator):
        return lines
    lines = [pair for pair in lines if pair[1].strip(f'{separator} "') and pair[1] != f"sep={separator}"]
    kinds = {kind for kind, record in layout.records.items() if record.file == file}
    needs_several = all(len(FIELDS[kind][0]) > 1 for kind in kinds)
    if lines and needs_several and not any(separator in line for _, line in lines):
        where, line = lines[0]
        message = f"expected fields that are separated by {separator!r}, as the layout says"
        raise InputError(Fault(message, file, where["source_row"], value=line))
    return lines


def _recognised(
    layout: Layout, kinds: Mapping[Kind, Record], line: str
) -> tuple[Kind, dict[str, str]] | None:
    for kind, record in kinds.items():
        cells = _cells(layout, record, line)
        if cells.get("tag", "").casefold() == record.tag.casefold():
            return kind, cells
    return None


def _cells(layout: Layout, record: Record, line: str) -> dict[str, str]:
    if layout.separator:
        texts = next(csv.reader([line], delimiter=layout.separator, skipinitialspace=layout.separator != " "))
    else:
        assert isinstance(record.fields, dict)
        cuts = [*accumulate(record.fields.values(), initial=0), len(line)]
        texts = [line[start:end] for start, end in pairwise(cuts)]
    cells = zip(record.fields, texts + [""] * len(record.fields), strict=False)
    rest = " ".join(texts[len(record.fields) :])
    return {name: text.strip() for name, text in (*cells, (_REST, rest))}


def _words(layout: Layout, kind: Kind) -> dict[str, Mapping[Any, str]]:
    """By field, the word for each of its values."""
    flag = {True: layout.yes, False: layout.no}
    words: dict[str, Mapping[Any, str]] = dict.fromkeys((*_FLAGS, *["base"] * (kind == "relief_point")), flag)
    own: Mapping[Any, str] = layout.kinds if kind == "duty" else layout.knowledge
    names = ("regular", "standby", "amplitude", "extra") if kind == "duty" else ("route", "stock")
    return words | {"kind": {name: own.get(name, name) for name in names}}


def _parsers(layout: Layout, kind: Kind) -> dict[str, Callable[[str], Any]]:
    def meaning(words: Mapping[Any, str], text: str) -> Any:
        for value, word in words.items():
            if word.casefold() == text.casefold():
                return value
        raise ValueError(f"expected one of {', '.join(words.values())}")

    time = partial(_parse_time, layout.time)
    return {name: partial(meaning, words) for name, words in _words(layout, kind).items()} | {
        "start": time,
        "end": time,
        "minutes": _parse_minutes,
    }


def _parse_minutes(text: str) -> float:
    if not re.fullmatch(r"\d{1,6}([.,]\d{1,2})?", text, re.ASCII):
        raise ValueError("expected a number of minutes")
    return float(text.replace(",", "."))


def _parse_time(notation: str, text: str) -> int:
    if not re.fullmatch(r"-?\d{1,7}", text, re.ASCII) or notation == "HH:MM":
        return parse_time(text)
    if notation == "HHMM":
        digits = text.lstrip("-").zfill(3)
        return parse_time(f"{'-' * text.startswith('-')}{digits[:-2]}:{digits[-2:]}")
    return int(text) * (60 if notation == "minutes" else 1)


def _format_time(notation: str, time: int) -> str:
    if notation in ("minutes", "seconds"):
        return str(time // (60 if notation == "minutes" else 1))
    return format_time(time - time % 60).replace(":", ":" if notation == "HH:MM" else "")


class IdShortener:
    """Shortens an id that a field cannot hold, in the same way wherever it stands. Side tables restore it."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout

    def __call__(self, text: str | None, *fields: tuple[Kind, str]) -> str | None:
        records = self._layout.records
        widths = [
            width
            for kind, name in fields
            if kind in records
            and isinstance(own := records[kind].fields, dict)
            and not self._layout.separator
            and (width := own.get(name))
        ]
        room = min(widths, default=10_000)
        if not text or (len(text) <= room and text.isprintable()):
            return text
        digest = f"~{zlib.crc32(text.encode()):08x}"
        return ("".join(filter(str.isalnum, text))[: max(0, room - len(digest))] + digest)[-room:]


def write_records(layout: Layout, records: Iterable[tuple[Kind, Row]], folder: Path) -> None:
    lines: dict[str, list[list[str]]] = {record.file: [] for record in layout.records.values()}
    for kind, row in ((kind, row) for kind, row in records if kind in layout.records):
        record, words = layout.records[kind], _words(layout, kind)
        cells = [
            _text(layout, words, name, record.tag if name == "tag" else row.get(name))
            for name in record.fields
        ]
        if not layout.separator and isinstance(record.fields, dict):
            for (name, width), cell in zip(record.fields.items(), cells, strict=True):
                if len(cell) > width and name != "name":
                    raise PluginError(f"the field {name} of {kind} is too narrow for {cell!r}")
            cells = [
                "".join(
                    cell[:width].ljust(width)
                    for cell, width in zip(cells, record.fields.values(), strict=True)
                ).rstrip()
            ]
        lines[record.file].append(cells)
    for name, rows in lines.items():
        with (folder / name).open("w", newline="", encoding="utf-8") as file:
            if layout.separator:
                csv.writer(file, delimiter=layout.separator, lineterminator="\n").writerows(rows)
            else:
                file.writelines(f"{line}\n" for (line,) in rows)


def _text(layout: Layout, words: Mapping[str, Mapping[Any, str]], name: str, value: Any) -> str:
    if value is None:
        return ""
    if name in words:
        return words[name][value]
    return _format_time(layout.time, value) if name in ("start", "end") else " ".join(str(value).splitlines())
