"""The activities file, gathered into runs."""

from collections import defaultdict
from dataclasses import dataclass, field

from crewplug.api import Source, format_time
from crewplug_adapters.common.midnight import unwrap_run
from crewplug_adapters.common.rows import Row, fault_at, grouped
from crewplug_adapters.hastus.files import File, RunKey, duty_ids
from crewplug_adapters.hastus.mapping import Mapping, Meaning, word_key
from crewplug_adapters.hastus.standby import is_standby_name


@dataclass(eq=False)
class Run:
    """A driver's day. `rows` are its activities in order of time, each with an added `meaning`."""

    key: RunKey
    duty_id: str
    rows: list[Row]
    blocks: set[str] = field(default_factory=set)  # of the trips listed under it
    standby_trips: list[Row] = field(default_factory=list)  # each as far as this run holds it

    def meaning(self, meaning: Meaning) -> list[Row]:
        return [row for row in self.rows if row["meaning"] == meaning]

    def standby_time(self) -> list[Row]:
        """The run's spans of standby time. A piece on a standby block is one, unless trips give its parts."""
        blocks = [
            row
            for row in self.meaning("drive")
            if is_standby_name(row["activity_name"])
            and not any(row["start_time"] <= t["start_time"] < row["end_time"] for t in self.standby_trips)
        ]
        return [*self.meaning("standby"), *self.standby_trips, *blocks]


def check_order(row: Row, file: File, source: Source) -> None:
    if row["end_time"] < row["start_time"]:
        message = f"expected no earlier than the start, {format_time(row['start_time'])}"
        source.fault(fault_at(row, file.header("end_time"), format_time(row["end_time"]), message))


class Runs:
    """All the runs of the activities file. `wraps` says whether one writes 00:20 for 24:20."""

    def __init__(self, activities: list[Row], mapping: Mapping, source: Source) -> None:
        file, meanings = File.activities(mapping), mapping.meanings()
        for row in activities:
            row["meaning"] = meanings.get(word_key(row["activity_type"]))
            if row["meaning"] is None:
                message = "unknown; expected a usual activity, or its meaning under [hastus.activities]"
                source.fault(fault_at(row, file.header("activity_type"), row["activity_type"], message))
        by_run = _by_run(activities, file, source)
        ids = duty_ids(by_run)
        self.all: list[Run] = []
        self.wraps = False
        self._by_number: dict[str, list[Run]] = defaultdict(list)
        for key, rows in by_run.items():
            self.wraps |= unwrap_run(rows)
            for row in rows:
                check_order(row, file, source)
            self.all.append(
                Run(key, ids[key], sorted(rows, key=lambda row: (row["start_time"], row["end_time"])))
            )
            self._by_number[_as_number(key.number)].append(self.all[-1])

    def matching(self, key: RunKey) -> list[Run]:
        """The runs that another file may mean. The files spell numbers differently, and areas go missing."""
        found = self._by_number.get(_as_number(key.number), [])
        found = [
            run
            for run in found
            if not (key.area and run.key.area) or _as_number(run.key.area) == _as_number(key.area)
        ]
        found = [run for run in found if run.key.schedule == key.schedule] or found
        found = [run for run in found if run.key.number == key.number] or found
        return [run for run in found if run.key.area == key.area] or found


def _as_number(text: str) -> str:
    """A number without leading zeros, and without the `.0` that pandas saves in a column with blanks."""
    return text.removesuffix(".0").lstrip("0")


def key_of(row: Row) -> RunKey:
    return RunKey(row["schedule_id"] or "", row["area"] or "", row["run_id"] or "")


def _by_run(activities: list[Row], file: File, source: Source) -> dict[RunKey, list[Row]]:
    """The activities by run. A row with no schedule or no area takes it from the other rows of its run."""
    by_number = grouped(activities, "run_id")
    runs = defaultdict(list)
    for row in activities:
        for name, wanted, other in (
            ("schedule_id", "a schedule", "area"),
            ("area", "an area", "schedule_id"),
        ):
            if not row[name]:
                alike = (
                    r for r in by_number[row["run_id"]] if not row[other] or r[other] in (row[other], None)
                )
                choices = sorted({r[name] for r in alike} - {None})
                if len(choices) > 1:
                    message = f"expected {wanted}, since run {row['run_id']} is in {' and '.join(choices)}"
                    source.fault(fault_at(row, file.header(name), "", message))
                row[name] = next(iter(choices), None)
        runs[key_of(row)].append(row)
    return runs
