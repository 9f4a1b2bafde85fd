"""Private: a day of successive disruptions, where each plan is the next one's original."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from crewplug.config.layers import Given
from crewplug.config.loading import Config
from crewplug.inputs.files.dates import is_dated
from crewplug.model.clock import Clock
from crewplug.model.errors import Fault, InputError
from crewplug.model.job import Progress
from crewplug.model.result import Result
from crewplug.model.times import format_time, parse_time
from crewplug.pipeline.run import run_job
from crewplug.pipeline.stages.now import time_of
from crewplug.pipeline.stages.reading import Reading, read, read_after


class Link(NamedTuple):
    title: str
    config: Config


class Chain:
    """Checks all times and file names before the first repair, so that a slip in the last shows at once."""

    def __init__(self, config: Config, disruptions: Sequence[str]) -> None:
        known = [_parse(text) for text in disruptions]
        self.links = []
        for number, (now, changes) in enumerate(known, 1):
            out = config.settings.out / f"{number:0{len(str(len(known)))}}"
            settings = config.settings.model_copy(update={"changes": changes, "out": out})
            layer = config.layer | {("now",): Given(now, f"{now}={changes}")}
            title = f"Disruption {number} of {len(known)}: {changes} at {now}"
            self.links.append(Link(title, replace(config, settings=settings, layer=layer)))
        self._latest: Result | None = None

    def repair(self, link: Link, clock: Clock, report: Callable[[Progress], None]) -> Result:
        config, name = link.config, f"chain, {link.config.settings.changes}"
        if self._latest:
            config = config.with_settings(date=self._latest.date)
        reader = partial(read_after, self._latest) if self._latest else self._read_input
        self._latest = run_job(config, clock, report, reader, name)
        return self._latest

    def _read_input(self, config: Config) -> Reading:
        """Only the schedule tells which times are after midnight, and so whether they are in order."""
        reading, given = read(config), [link.config.layer["now",] for link in self.links]
        times = [time_of(now, reading.day) for now in given]
        for (before, now), text in zip(pairwise(times), given[1:], strict=True):
            if now < before:
                raise InputError(Fault(f"expected a time from {format_time(before)} on", value=text.origin))
        return reading


def _parse(text: str) -> tuple[str, Path]:
    time, _, name = text.partition("=")
    try:
        if not is_dated(time):
            parse_time(time)
    except ValueError:
        raise InputError(
            Fault("expected a disruption as HH:MM=FILE; name the schedule with --input", value=text)
        ) from None
    if not Path(name).is_file():
        raise InputError(Fault("expected a file of changes after HH:MM=", value=text))
    return time.strip(), Path(name)
