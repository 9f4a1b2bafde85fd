"""The activities file, gathered into runs."""

from collections import defaultdict
from dataclasses import dataclass, field

from crewplug.api import Source, format_time
from crewplug_adapters.common.rows import Row, fault_at
from crewplug_adapters.hastus.files import File, RunKey, duty_ids
from crewplug_adapters.hastus.mapping import Mapping, Meaning, word_key
from crewplug_adapters.hastus.times import unwrap_run


@dataclass(eq=False)
class Run:
    """`rows` are in order of time, and each has gained a `meaning`."""

    key: RunKey
    duty_id: str
    rows: list[Row]
    blocks: set[str] = field(default_factory=set)  # of the trips listed under it
    lists_standby: bool = False

    def meaning(self, meaning: Meaning) -> list[Row]:
        return [row for row in self.rows if row["meaning"] == meaning]


def check_order(row: Row, file: File, source: Source) -> None:
    if row["end_time"] < row["start_time"]:
        message = f"expected no earlier than the start, {format_time(row['start_time'])}"
        source.fault(fault_at(row, file.header("end_time"), format_time(row["end_time"]), message))


class Runs:
    def __init__(self, activities: list[Row], mapping: Mapping, source: Source) -> None:
        file, meanings = File.activities(mapping), mapping.meanings()
        areas: dict[str, set[str]] = defaultdict(set)
        for row in activities:
            areas[row["run_id"]] |= {row["area"]} - {None}
        grouped: dict[RunKey, list[Row]] = defaultdict(list)
        for row in activities:
            row["meaning"] = meanings.get(word_key(row["activity_type"]))
            if row["meaning"] is None:
                message = "unknown; expected a usual activity, or its meaning under [hastus.activities]"
                source.fault(fault_at(row, file.header("activity_type"), row["activity_type"], message))
            choices = sorted({row["area"]} if row["area"] else areas[row["run_id"]]) or [""]
            if len(choices) > 1:
                message = f"expected an area, since run {row['run_id']} is in {' and '.join(choices)}"
                source.fault(fault_at(row, file.header("area"), "", message))
            grouped[choices[0], row["run_id"]].append(row)
        ids = duty_ids(grouped)
        self.all: list[Run] = []
        self._by_number: dict[str, list[Run]] = defaultdict(list)
        for key, rows in grouped.items():
            unwrap_run(rows)
            for row in rows:
                check_order(row, file, source)
            self.all.append(
                Run(key, ids[key], sorted(rows, key=lambda row: (row["start_time"], row["end_time"])))
            )
            self._by_number[key[1].lstrip("0")].append(self.all[-1])

    def matching(self, area: str | None, run: str) -> list[Run]:
        """The runs that a trip may mean. The two files differ in leading zeros, and areas go missing."""
        found = [r for r in self._by_number.get(run.lstrip("0"), ()) if not area or r.key[0] in (area, "")]
        found = [r for r in found if r.key[1] == run] or found
        return [r for r in found if r.key[0] == (area or "")] or found
