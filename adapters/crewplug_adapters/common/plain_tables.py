"""Reading and writing crewplug's own tables, one file for each, as CSV or Parquet."""

from dataclasses import dataclass
from pathlib import Path

from crewplug.api import LAYOUTS, Options, Result, Schedule, Source, write_table

_CORE = ("tasks", "duties", "assignments")
_PLANNING = ("bases", "demands")
_CARRIED = (
    "restrictions",
    "cancelled_tasks",
    "absent_duties",
    "former_assignments",
    "former_tasks",
    "applied_changes",
    "kept_rows",
)
_SIDE = ("locations", "transfers", "changes", "calls", *_PLANNING, "rule_sets", "slots", "engines", *_CARRIED)
_FINDINGS = ("uncovered", "stranded", "breaches", "departures", "changed_duties", "explanations", "remedies")


@dataclass(frozen=True)
class PlainTables:
    suffix: str

    def detect(self, source: Source, options: Options) -> bool:
        # Bases may lie beside any format's files.
        return any(source.has(name + self.suffix) for name in (*_CORE, "demands"))

    def read(self, source: Source, options: Options) -> Schedule:
        names = {name for name in (*_CORE, *_SIDE) if source.has(name + self.suffix)}
        if names.isdisjoint(_PLANNING) or not names.isdisjoint(("duties", "assignments")):
            names.update(_CORE)
        elif "demands" not in names:
            names.add("tasks")
        tables = {name: source.table(name + self.suffix, LAYOUTS[name]) for name in LAYOUTS if name in names}
        return Schedule(**dict.fromkeys(_CORE) | tables)

    def write(self, result: Result, folder: Path, options: Options) -> None:
        for name in _CORE:
            write_table(getattr(result.schedule, name), LAYOUTS[name], folder / (name + self.suffix))
        write_table(result.activities, LAYOUTS["activities"], folder / f"activities{self.suffix}")
        self.write_side_tables(result, folder)

    def write_side_tables(self, result: Result, folder: Path) -> None:
        """Write the tables that go beside every format's own files."""
        for name in _SIDE:
            if len(table := getattr(result.schedule, name)):
                write_table(table, LAYOUTS[name], folder / (name + self.suffix))
        for name in _FINDINGS:
            if (table := getattr(result, name)) is not None:
                write_table(table, LAYOUTS[name], folder / (name + self.suffix))
