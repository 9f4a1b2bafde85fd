"""Which rows of an export belong to the day: by schedule, and by operating days."""

import re
from collections import Counter
from collections.abc import Sequence

from crewplug.api import Fault, InputError, Source
from crewplug_adapters.common.notices import note, warn_of
from crewplug_adapters.common.rows import Row, fault_at
from crewplug_adapters.hastus.files import File
from crewplug_adapters.hastus.mapping import Mapping, word_key

EVERY_DAY = "1234567"


def parse_days(text: str) -> str:
    """The digits of the days, 1 for Monday. `1-5` is a range, but in `1-3-5--` a dash is a day left out."""
    if re.fullmatch(r"[1-7]-[1-7]", text) and text[0] < text[2]:
        return EVERY_DAY[int(text[0]) - 1 : int(text[2])]
    if re.fullmatch(r"[01]{7}", text):
        return "".join(day for day, runs in zip(EVERY_DAY, text, strict=True) if runs == "1")
    digits = re.sub(r"[0 ,.;_|/]", "", text.replace("-", "") if len(text) == len(EVERY_DAY) else text)
    if not digits or not set(digits) <= set(EVERY_DAY) or len(set(digits)) < len(digits):
        raise ValueError("expected operating days as digits, such as 12345 for Monday to Friday")
    return "".join(sorted(digits))


def of_the_day(tables: Sequence[list[Row]], mapping: Mapping, source: Source) -> list[list[Row]]:
    """The rows of the activities and of the trips that are for the chosen schedules and weekday."""
    _respell_schedules([row for rows in tables for row in rows], mapping)
    in_export = {row["schedule_id"] for rows in tables for row in rows} - {None}
    if mapping.schedules:
        return [_on_the_weekday(rows, source) for rows in _in_the_schedules(tables, in_export, mapping)]
    return _in_the_schedules([_on_the_weekday(rows, source) for rows in tables], in_export, mapping)


def _respell_schedules(rows: list[Row], mapping: Mapping) -> None:
    """Give names that differ only in letter case one spelling: the config's, or else the commonest."""
    names = Counter(row["schedule_id"] for row in rows if row["schedule_id"])
    spelling = {name.casefold(): name for name in (*sorted(names, key=names.__getitem__), *mapping.schedules)}
    for row in rows:
        row["schedule_id"] = row["schedule_id"] and spelling[row["schedule_id"].casefold()]


def _on_the_weekday(rows: list[Row], source: Source) -> list[Row]:
    """The rows whose operating days include the date. Those stay a further column, to be written back."""
    cells = [
        next((pair for pair in row["extra"] if word_key(pair[0]).endswith("operatingdays")), None)
        for row in rows
    ]
    if not source.date:
        if len(found := {cell[1] for cell in cells if cell}) > 1:
            message = f"has the operating days {', '.join(sorted(found))}; choose with --date"
            raise InputError(Fault(message, rows[0]["source_file"]))
        return rows
    kept = []
    for row, cell in zip(rows, cells, strict=True):
        column, text = cell or ("", EVERY_DAY)
        try:
            if str(source.date.isoweekday()) in parse_days(text):
                kept.append(row)
        except ValueError as error:
            source.fault(fault_at(row, column, text, str(error)))
    source.raise_faults()
    if rows and not kept:
        raise InputError(Fault(f"has nothing on {source.date:%A}s", rows[0]["source_file"]))
    note("skipped rows of other days", len(rows) - len(kept))
    return kept


def _in_the_schedules(tables: Sequence[list[Row]], in_export: set[str], mapping: Mapping) -> list[list[Row]]:
    activities, trips = tables
    chosen = _chosen_schedules(activities, trips, mapping)
    has_runs = {row["schedule_id"] for row in activities}
    if None not in has_runs:
        for name in sorted({row["schedule_id"] for row in trips} - has_runs - {*chosen, None}):
            strays = [row for row in trips if row["schedule_id"] == name]
            warn_of(f"skipped trips of the schedule {name!r}, which has no runs and may be misspelt", strays)
    kept = []
    for rows in tables:
        blank = [row for row in rows if not row["schedule_id"]]
        # A file that names no schedule at all is taken to be of the day.
        blank_is_unclear = bool(in_export - set(chosen)) and len(blank) < len(rows)
        if blank_is_unclear:
            warn_of("skipped rows that name no schedule, since the export holds several", blank)
        wanted = {*chosen} if blank_is_unclear else {*chosen, None}
        kept.append([row for row in rows if row["schedule_id"] in wanted])
    others = [row for row in (*activities, *trips) if row["schedule_id"] not in (*chosen, None)]
    note("skipped rows of other schedules", len(others))
    return kept


def _chosen_schedules(activities: list[Row], trips: list[Row], mapping: Mapping) -> Sequence[str]:
    rows = [row for row in (*activities, *trips) if row["schedule_id"]]
    counts = Counter(row["schedule_id"] for row in rows)
    if not counts:
        if mapping.schedules:
            warn_of("`schedule` under [hastus] chooses nothing, since no row names a schedule", activities)
        return ()
    choices = ", ".join(f"{name} ({count:,} rows)" for name, count in sorted(counts.items()))
    advice = f"expected `schedule` under [hastus] in the config to name one of: {choices}"
    if unknown := [name for name in mapping.schedules if name not in counts]:
        raise InputError(*(Fault(advice, rows[0]["source_file"], value=name) for name in unknown))
    if len(counts) > 1 and not mapping.schedules:
        commonest = counts.most_common(1)[0][0]
        other = next(row for row in rows if row["schedule_id"] != commonest)
        file = File.activities(mapping) if other in activities else File.trips(mapping)
        message = f"is a second schedule; {advice}, or to list those that run on one day"
        raise InputError(fault_at(other, file.header("schedule_id"), other["schedule_id"], message))
    return mapping.schedules or list(counts)
