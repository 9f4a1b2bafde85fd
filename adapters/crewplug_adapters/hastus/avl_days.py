"""The records of an AVL export that belong to the day, with night work moved on to 24:00 and later."""

from crewplug.api import Fault, InputError, Source, log
from crewplug_adapters.common.midnight import DAY, unwrap_run
from crewplug_adapters.common.notices import note, warn_of
from crewplug_adapters.common.rows import Row, fault_at
from crewplug_adapters.hastus.days import EVERY_DAY
from crewplug_adapters.hastus.mapping import Mapping
from crewplug_adapters.hastus.times import after

POINTS = ("report", "start", "end", "clear")


def of_one_day(records: dict[str, list[Row]], source: Source, mapping: Mapping) -> dict[str, list[Row]]:
    """The day's records, by tag. A record with no operating days runs on every day."""
    pieces, blocks = _in_the_schedules(records, mapping)
    days = {row["days"] for row in (*pieces, *blocks)} - {None}
    weekdays = str(source.date.isoweekday()) if source.date else next(iter(days), EVERY_DAY)
    pieces, blocks, trips = (
        [row for row in rows if set(weekdays) & set(row["days"] or EVERY_DAY)]
        for rows in (pieces, blocks, records["TRP"])
    )
    if not pieces or (len(days) > 1 and not source.date):
        raise _no_choice(records["PCE"])
    skipped = len(records["PCE"]) + len(records["BLK"]) - len(pieces) - len(blocks)
    note("skipped pieces and blocks of other days", skipped)

    schedules = sorted({row["schedule"] for row in pieces} - {None})
    if len(schedules) > 1 and not mapping.schedules:
        log.warning(
            "read several schedules as one day; `schedule` under [hastus] chooses among them",
            schedules=", ".join(schedules),
        )
    in_any_block = {link["trip"] for block in records["BLK"] for link in block["children"]}
    loose = [row for row in trips if row["trip"] not in in_any_block]
    warn_of("skipped trips that are in no block", loose, first=loose and loose[0]["trip"])
    in_a_block = {link["trip"] for block in blocks for link in block["children"]}
    trips = [row for row in trips if row["trip"] in in_a_block]
    warn_of(
        "read trips that run on only some of the schedule's days; choose with --date",
        [row for row in trips if not set(weekdays) <= set(row["days"] or EVERY_DAY)],
    )
    return records | {"PCE": pieces, "BLK": blocks, "TRP": trips}


def _in_the_schedules(records: dict[str, list[Row]], mapping: Mapping) -> tuple[list[Row], list[Row]]:
    pieces, blocks = records["PCE"], records["BLK"]
    if not (chosen := {name.casefold() for name in mapping.schedules}):
        return pieces, blocks
    if not chosen <= {row["schedule"].casefold() for row in pieces if row["schedule"]}:
        raise _no_choice(pieces)
    warn_of("skipped pieces that stand under no schedule", [row for row in pieces if not row["schedule"]])
    pieces = [row for row in pieces if (row["schedule"] or "").casefold() in chosen]
    of_pieces = {row["block"] for row in pieces}
    of_vehicles = {row["schedule"] for row in blocks if row["number"] in of_pieces}
    return pieces, [row for row in blocks if row["schedule"] in of_vehicles]


def _no_choice(pieces: list[Row]) -> InputError:
    choices = sorted({f"{row['schedule']} on days {row['days'] or 'all'}" for row in pieces})
    message = f"expected --date, or `schedule` under [hastus], to choose one of: {', '.join(choices)}"
    return InputError(Fault(message, pieces[0]["source_file"]))


def unwrap_duty(pieces: list[Row], source: Source) -> None:
    """Fill in a blank report or clear, and count the pieces' times on past midnight."""
    for piece in pieces:
        for point, fallback in (("report", "start"), ("clear", "end")):
            piece[f"{point}_place"] = piece[f"{point}_place"] or piece[f"{fallback}_place"]
            if piece[f"{point}_time"] is None:
                piece[f"{point}_time"] = piece[f"{fallback}_time"]
    spans = [{"start_time": piece["report_time"], "end_time": piece["clear_time"]} for piece in pieces]
    unwrap_run(spans)
    for piece, span in zip(pieces, spans, strict=True):
        time = span["start_time"]
        for point in POINTS:
            time = piece[f"{point}_time"] = after(time, piece[f"{point}_time"])
        if piece["end_time"] < piece["start_time"]:
            source.fault(fault_at(piece, "end_time", None, "expected no earlier than the piece's start"))


def unwrap_block(block: Row, pieces: list[Row]) -> None:
    """Move a block that begins after midnight, and those of its pieces that are, to 24:00 and later.

    One piece with such times shows that the block is after midnight.
    """
    start, end = block["start_time"], after(block["start_time"], block["end_time"])
    if end < DAY // 2 and any(start + DAY <= piece["start_time"] < end + DAY for piece in pieces):
        start, end = start + DAY, end + DAY
    block["start_time"], block["end_time"] = start, end
    for piece in pieces:
        if piece["end_time"] <= start and piece["start_time"] + DAY < end:
            for point in POINTS:
                piece[f"{point}_time"] += DAY
