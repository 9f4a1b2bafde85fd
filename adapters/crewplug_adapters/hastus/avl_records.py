"""The records of HASTUS's standard AVL interface: tagged lines, padded and separated, with no header."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import accumulate, pairwise

from crewplug.api import Fault, InputError, Source, log
from crewplug_adapters.common.notices import warn_of
from crewplug_adapters.common.rows import Row, fault_at, lines_of, read_cells
from crewplug_adapters.hastus.avl_files import files_of
from crewplug_adapters.hastus.days import parse_days
from crewplug_adapters.hastus.times import parse_hastus_time


def _ends(*names: str) -> dict[str, int]:
    return {f"{name}_{part}": width for name in names for part, width in (("place", 6), ("time", 5))}


# By tag, the fields that are read or must be passed, with their usual widths.
_FIELDS = {
    "CSC": {"schedule": 8},
    "PCE": {"duty": 8, "number": 10, "days": 7, "block": 10, "position": 5}
    | _ends("report", "start", "end", "clear"),
    "VSC": {"schedule": 8},
    "BLK": {"name": 8, "number": 10, "days": 7} | _ends("start", "first", "last", "end"),
    "TIN": {"trip": 10},
    "TRP": {"trip": 10, "number": 8, "days": 7, "route": 5, "pattern": 4},
    "PTS": {"passing_time": 8},
    "PAT": {"route": 5, "pattern": 4},
    "TPS": {"stop": 5, "place": 6},
    "PLC": {"place": 6, "description": 40, "reference": 6},
}
_REQUIRED = {
    "PCE": ("duty", "block", *_ends("start", "end")),
    "BLK": ("number", *_ends("start", "end")),
    "TIN": ("trip",),
    "TRP": ("trip", "route", "pattern"),
    "PAT": ("route", "pattern"),
    "PLC": ("place",),
}
_PARENTS = {"TIN": "BLK", "PTS": "TRP", "TPS": "PAT"}
_PARSERS: dict[str, Callable[[str], object]] = {
    name: parse_hastus_time for fields in _FIELDS.values() for name in fields if name.endswith("_time")
} | {"days": parse_days}
# By kind of file, the tag of its records.
_SUBJECTS = {"crw": "PCE", "blk": "BLK", "trp": "TRP", "pat": "PAT", "plc": "PLC"}
_UNREAD = ("emp", "stp", "rte", "net")  # staff names, stops, routes and the street network


def read_records(source: Source) -> dict[str, list[Row]]:
    """All the records, by tag. Each has its `children`, and the `schedule` that it stands under."""
    if missing := [kind for kind in _SUBJECTS if kind != "plc" and not files_of(source, kind)]:
        raise InputError(
            *(
                Fault("not found; expected such a file in an AVL export", f"*.{kind.upper()}")
                for kind in missing
            )
        )
    source.pass_over(*(name for kind in _UNREAD for name in files_of(source, kind)))
    records = {
        tag: [row for name in files_of(source, kind) for row in _read_file(source, name, tag)]
        for kind, tag in _SUBJECTS.items()
    }
    source.raise_faults()
    return records


def _read_file(source: Source, name: str, subject: str) -> Iterator[Row]:
    lines, by_tag = lines_of(source, name), defaultdict(list)
    for _, line in lines:
        by_tag[line[:3].upper()].append(line)
    cuts = {tag: _cuts(tag, found) for tag, found in by_tag.items() if tag in _FIELDS}
    others = [(where, line[:3]) for where, line in lines if line[:3].upper() not in cuts]
    tags = ", ".join(dict.fromkeys(tag for _, tag in others))
    warn_of("skipped lines with unknown tags", [where for where, _ in others], tags=tags)
    if subject == "PLC" and not lines:
        log.warning(f"{name} is empty, so no places are merged")
    elif subject not in by_tag:
        source.fault(Fault(f"has no line that begins with {subject}", name))
    schedule, parent = None, Row()
    for where, line in lines:
        if (tag := line[:3].upper()) not in cuts:
            continue
        row = read_cells(source, where, _cells(tag, line, cuts[tag]), _PARSERS, _REQUIRED.get(tag, ()))
        if tag == subject:
            yield (parent := row | {"schedule": schedule, "children": []})
        elif tag in ("CSC", "VSC"):
            schedule = row["schedule"]
        elif parent and _PARENTS.get(tag) == subject:
            parent["children"].append(row)
        else:
            source.fault(
                fault_at(
                    where, "tag", tag, f"expected under a line that begins with {_PARENTS.get(tag, tag)}"
                )
            )


def _cuts(tag: str, lines: list[str]) -> list[int] | None:
    """The positions at which every line has a separator, or None if the fields are not padded.

    Cutting there is safer than splitting, since a text may itself hold the separator.
    """
    if not any(f" {line[3:4]}" in line or f"{line[3:4]} " in line for line in lines):
        return None
    usual = list(accumulate((width + 1 for width in _FIELDS[tag].values()), initial=3))
    if all(line[cut : cut + 1] in (line[3:4], "") for line in lines for cut in usual) and any(
        len(line) > usual[-2] for line in lines
    ):
        return usual
    longest = max(lines, key=len)
    common = [
        cut
        for cut in range(3, len(longest))
        if longest[cut] == longest[3] and all(line[cut : cut + 1] in (longest[3], "") for line in lines)
    ]
    return [*common, len(longest)] if len(common) >= len(_FIELDS[tag]) else None


def _cells(tag: str, line: str, cuts: list[int] | None) -> dict[str, str]:
    if cuts:
        texts = [line[start + 1 : end] for start, end in pairwise(cuts)]
    else:
        texts = line[4:].split(line[3:4] or ",")
    return {
        name: text.strip() for name, text in zip(_FIELDS[tag], texts + [""] * len(_FIELDS[tag]), strict=False)
    }
