"""Private: a day of successive disruptions, where each plan is the next one's original."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from crewplug import pipeline
from crewplug.config.loading import Config
from crewplug.model.errors import Fault, InputError
from crewplug.model.job import Clock, Progress
from crewplug.model.result import Result
from crewplug.model.times import format_time, parse_time
from crewplug.stages.reading import read, read_on


class Link(NamedTuple):
    title: str
    config: Config


class Chain:
    """Checks all times and file names when it is made, so that a slip in the last shows at once."""

    def __init__(self, config: Config, disruptions: Sequence[str]) -> None:
        known = [_parse(text) for text in disruptions]
        for ((before, _), (now, _)), text in zip(pairwise(known), disruptions[1:], strict=True):
            if now < before:
                raise InputError(Fault(f"expected a time from {format_time(before)} on", value=text))
        self.links = []
        for number, (now, changes) in enumerate(known, 1):
            out = config.settings.out / f"{number:0{len(str(len(known)))}}"
            settings = config.settings.model_copy(update={"now": now, "changes": changes, "out": out})
            title = f"Disruption {number} of {len(known)}: {changes} at {format_time(now)}"
            self.links.append(Link(title, replace(config, settings=settings)))
        self._read = read

    def repair(self, link: Link, clock: Clock, report: Callable[[Progress], None]) -> Result:
        result = pipeline.run(
            link.config, clock, report, self._read, f"chain, {link.config.settings.changes}"
        )
        assert result.summary
        self._read = partial(read_on, result.summary.adapter, result.schedule)
        return result


def _parse(text: str) -> tuple[int, Path]:
    time, _, name = text.partition("=")
    try:
        now = parse_time(time)
    except ValueError:
        raise InputError(
            Fault("expected a disruption as HH:MM=FILE; name the schedule with --input", value=text)
        ) from None
    if not Path(name).is_file():
        raise InputError(Fault("expected a file of changes after HH:MM=", value=text))
    return now, Path(name)
