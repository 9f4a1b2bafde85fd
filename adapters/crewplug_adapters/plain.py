"""The published tables, one file each, in whichever file type."""

from dataclasses import dataclass
from pathlib import Path

from crewplug.api import LAYOUTS, Options, Result, Schedule, Source, write_table

_CORE = ("tasks", "duties", "assignments")


@dataclass(frozen=True)
class PlainTables:
    suffix: str

    def detect(self, source: Source, options: Options) -> bool:
        return any(source.has(name + self.suffix) for name in _CORE)

    def read(self, source: Source, options: Options) -> Schedule:
        side = [name for name in ("locations", "transfers", "changes") if source.has(name + self.suffix)]
        return Schedule(**{name: source.table(name + self.suffix, LAYOUTS[name]) for name in (*_CORE, *side)})

    def write(self, result: Result, folder: Path, options: Options) -> None:
        for name in _CORE:
            write_table(getattr(result.schedule, name), LAYOUTS[name], folder / (name + self.suffix))
        write_table(result.activities, LAYOUTS["activities"], folder / f"activities{self.suffix}")
        self.write_side_tables(result, folder)

    def write_side_tables(self, result: Result, folder: Path) -> None:
        """The tables that go beside every format's own files."""
        for name in ("locations", "transfers", "changes"):
            if len(table := getattr(result.schedule, name)):
                write_table(table, LAYOUTS[name], folder / (name + self.suffix))
        for name in ("uncovered", "breaches"):
            write_table(getattr(result, name), LAYOUTS[name], folder / (name + self.suffix))
