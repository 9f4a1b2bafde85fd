"""An exporter of duty cards, as plain text."""

from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

from crewplug.api import Exporter, Options, Result, format_time, hookimpl


class Settings(Options):
    """The options that users set under [my-plugin] in crewplug.toml."""

    only_changed: bool = True
    """Leave out the duties that the run did not change."""


def write(result: Result, folder: Path, options: Settings) -> None:
    # `activities` has a row for each step of each duty, in order: sign-on, drive, break and so on.
    steps = [step for step in result.activities.to_pylist() if step["changed"] or not options.only_changed]
    lines = []
    for duty_id, card in groupby(steps, key=lambda step: step["duty_id"]):
        lines.append(f"Duty {duty_id}")
        for step in card:
            what = " ".join(filter(None, (step["activity"], step["task_id"])))
            lines.append(f"  {format_time(step['start'])}  {step['from_location']}: {what}")
    (folder / "my-plugin.txt").write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")


EXPORTER = Exporter("my-plugin", "duty cards as text", api_version=1, write=write, options=Settings)


@hookimpl
def crewplug_exporters() -> Iterator[Exporter]:
    yield EXPORTER
