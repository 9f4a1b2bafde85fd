"""`crewplug init`."""

from __future__ import annotations

import os
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from crewplug.cli import flags

if TYPE_CHECKING:
    from crewplug.cli.proposing.habits import Proposal


def init(
    folder: Annotated[
        Path, Argument(metavar="[FOLDER]", help="Where to write it. Default: here.", show_default=False)
    ] = Path(),
    source: Annotated[
        Path | None, Option("--from", metavar="INPUT", help="Propose rules from what its duties do.")
    ] = None,
    adapter: flags.AdapterName = None,
    date: flags.Date = None,
) -> None:
    """Write a crewplug.toml that explains every setting, those of installed plugins included."""
    from crewplug.cli.session import plain_errors
    from crewplug.config.layers import FILE_NAME, allow_list, from_environment
    from crewplug.config.template import commented_config
    from crewplug.model.errors import Fault, InputError
    from crewplug.plugin.manager import Plugins

    with plain_errors():
        path = folder / FILE_NAME
        if path.exists():
            raise InputError(Fault("exists already, and is left as it is; name another folder", str(path)))
        if source:
            _propose(path, {"input": source, "adapter": adapter, "date": date})
            return
        if adapter or date:
            raise InputError("--adapter and --date say how to read an input; name it with --from")
        text = commented_config(Plugins.installed(allow_list(from_environment(os.environ))))
        folder.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
        print(f"Wrote {path}. Set your agreement's limits under [rules], then try: crewplug check")


def _propose(path: Path, given: dict[str, object]) -> None:
    from crewplug.cli.proposing.habits import propose
    from crewplug.cli.proposing.writing import proposed_config, write_side_tables
    from crewplug.config.loading import load_config
    from crewplug.model.errors import Fault, InputError
    from crewplug.pipeline.stages.reading import read

    reading = read(config := load_config(given, os.environ))
    if not (proposal := propose(reading.schedule)).duties:
        raise InputError(
            Fault("has no duties with work to learn from; leave out --from", str(given["input"]))
        )
    path.parent.mkdir(parents=True, exist_ok=True)
    tables = write_side_tables(proposal, path.parent)
    path.write_text(proposed_config(config, reading.adapter, proposal, path.parent), encoding="utf-8")
    print(*_describe(proposal), sep="\n")
    for table in (table for table, is_written in tables.items() if not is_written):
        print(f"{table} exists already and is left as it is, so `crewplug check` may count otherwise.")
    written = ", ".join(str(file) for file, is_written in ({path: True} | tables).items() if is_written)
    print(f"Wrote {written}. These are habits, not your agreement: correct them, then try: crewplug check")


def _describe(proposal: Proposal) -> Iterator[str]:
    from crewplug.cli.printing.columns import in_columns
    from crewplug.cli.printing.words import count
    from crewplug.model.times import format_time

    flagged = proposal.flagged
    rows: list[tuple[object, ...]] = [
        (rule, str(value).lower(), "" if rule in ("min_break", "transfer_is_break") else flagged[rule])
        for rule, value in proposal.rules.items()
    ]
    rows.append(("transfer", f"{proposal.new_transfers:,} more", flagged["transfer"]))
    rows += [
        (rule, "default", number)
        for rule, number in flagged.items()
        if rule not in (*proposal.rules, "transfer")
    ]
    yield f"From {count(proposal.duties, 'duty', 'duties')} with work:"
    yield in_columns(rows, ("rule", "proposed", "duties flagged"), "  ")
    if proposal.canteens:
        yield f"Breaks are taken at {count(len(proposal.canteens), 'place')}."
    elif proposal.canteens is not None:
        yield "The duties show no place for a break, so one may be taken anywhere."
    for duty in proposal.day_long:
        yield (
            f"Duty {duty.id} lasts from {format_time(duty.start)} to {format_time(duty.end)}, so no rule is "
            "taken from it. If it is night work, write 24:20 for 00:20."
        )
    for origin, destination in proposal.untimed_moves:
        yield f"No duty shows how long it takes from {origin} to {destination}. Add that to transfers.csv."
    yield f"Not shown by the duties, and so left at their defaults: {', '.join(_not_proposed(proposal))}."


def _not_proposed(proposal: Proposal) -> Iterator[str]:
    from crewplug.config.template import inline
    from crewplug.model.rules.options import CORE_RULES, Rules

    defaults = Rules().model_dump(mode="json")
    for rule in (*CORE_RULES, "max_piece"):
        if rule not in proposal.rules:
            yield f"{rule} ({'none' if defaults[rule] in (None, []) else inline(defaults[rule])})"
