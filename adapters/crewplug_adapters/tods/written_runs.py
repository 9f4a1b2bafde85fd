"""The events of each run: as they were read while its work is the same, and else from the plan."""

from collections import Counter
from dataclasses import dataclass

from crewplug.api import Result
from crewplug_adapters.common.rows import Row, grouped
from crewplug_adapters.tods import events as spec
from crewplug_adapters.tods.events import Use
from crewplug_adapters.tods.kept import KeptRun, fingerprints
from crewplug_adapters.tods.options import TodsOptions
from crewplug_adapters.tods.runs import unused
from crewplug_adapters.tods.written_trips import WrittenTrips, event_of

_WORDS = {
    "sign-on": "Sign-on",
    "drive": "Operator",
    "transfer": "Travel",
    "break": "Break",
    "standby": "Standby",
    "sign-off": "Sign-off",
}
_PERSONAL = "Personal work"


@dataclass
class WrittenRun:
    run_id: str
    events: list[Row]
    kept: KeptRun | None
    driving_jobs: list[str]
    is_duty: bool = True


class WrittenRuns:
    """The `runs` to write. `dropped` names the events that no run holds any more, routine ones aside."""

    def __init__(
        self, result: Result, kept: list[KeptRun], trips: WrittenTrips, options: TodsOptions
    ) -> None:
        self._trips, self._ride = trips, next(iter(options.ride_events), "Ride")
        jobs = Counter(job for run in kept if run.duty_id for job in run.driving_jobs[:1])
        self._usual_job = jobs.most_common(1)[0][0] if jobs else next(iter(options.job_types), None)
        self._driven = grouped((event for run in kept for event in run.used_as(Use.DRIVE)), "trip_id")
        self.runs: list[WrittenRun] = []
        self.dropped: list[str] = []

        steps, present = grouped(result.activities.to_pylist(), "duty_id"), fingerprints(result.schedule)
        of_duty = {run.duty_id: run for run in kept if run.duty_id}
        for duty in result.schedule.duties.to_pylist():
            duty_id = duty["duty_id"]
            run = of_duty.pop(duty_id, None)
            if run and run.fingerprint == present[duty_id] and self._names_its_trips(run, steps[duty_id]):
                self.runs.append(
                    WrittenRun(duty_id, list(map(self._as_read, run.events)), run, run.driving_jobs)
                )
            else:
                self.runs.append(self._rebuilt(duty, steps[duty_id], run))
        for run in of_duty.values():
            self._drop(run, run.used_as(Use.SECOND_CREW, Use.PERSONAL_WORK, Use.ASIDE))
        self._add_others([run for run in kept if not run.duty_id], {*present, *of_duty})

    def _add_others(self, runs: list[KeptRun], taken: set[str]) -> None:
        for run in runs:
            name = unused(f"{run.service}-{run.run_id}", taken) if run.run_id in taken else run.run_id
            taken.add(name)
            self.runs.append(WrittenRun(name, list(map(self._as_read, run.events)), run, [], is_duty=False))

    def _names_its_trips(self, run: KeptRun, steps: list[Row]) -> bool:
        """Whether the run's events still name its trips.

        A trip that the writer made up falls apart into others when another duty's part of it is cancelled.
        """
        trips = {self._trips.tasks[step["task_id"]]["trip"] for step in steps if step["task_id"]}
        return set(filter(self._trips.is_own, trips)) <= {event.get("trip_id") for event in run.events}

    def _as_read(self, event: Row) -> Row:
        """A copy of an event with the feed's own ids for its trip and block, since no others are valid."""
        event = dict(event)
        if "trip_id" in event:
            event["trip_id"] = self._trips.trip_id(event["trip_id"])
            if "block_id" in event:
                event["block_id"] = self._trips.feed_block(event["trip_id"]) or event["block_id"]
        return event

    def _rebuilt(self, duty: Row, steps: list[Row], run: KeptRun | None) -> WrittenRun:
        """A changed run, made from the plan's steps. Its other events stay where they still fit."""
        jobs = run.driving_jobs if run and run.driving_jobs else list(filter(None, [self._usual_job]))
        if steps:
            events = [self._event(step, run) for step in steps]
        else:
            whole = duty | {"from_location": duty["start_location"], "to_location": duty["end_location"]}
            events = [_move(whole, spec.DAY_OFF if duty["kind"] == "regular" else _WORDS["standby"])]
        events = [{"job_type": next(iter(jobs), None)} | event for event in events]
        if run:
            work = [event for event, step in zip(events, steps, strict=False) if step["task_id"]]
            self._drop(
                run, [e for e in run.used_as(Use.SECOND_CREW, Use.PERSONAL_WORK) if not _alike(e, work)]
            )
            for event in run.used_as(Use.ASIDE):
                if self._fits(event, steps):
                    events.append(dict(event))
                else:
                    self._drop(run, [event])
        events.sort(key=lambda event: event["start_time"])
        return WrittenRun(duty["duty_id"], [event | {"event_sequence": None} for event in events], run, jobs)

    def _event(self, step: Row, run: KeptRun | None) -> Row:
        rides = step["activity"] == "ride"
        event = _move(step, self._ride if rides else _WORDS[step["activity"]])
        if not step["task_id"]:
            return event
        task = self._trips.tasks[step["task_id"]]
        if task["trip"]:
            cells = self._trips.cells(task)
            earlier = self._earlier_cells(event | cells, rides, run)
            cells["block_id"] = cells["block_id"] or earlier.get("block_id")
            return earlier | event | cells | {"event_type": earlier.get("event_type", event["event_type"])}
        if rides:
            return event
        earlier = event_of(task) or {"event_type": _PERSONAL}
        for name in ("start_location", "end_location"):
            if name in earlier and self._trips.place(earlier[name]) != event[name]:
                del earlier[name]
        if not (run and any(own.get("piece_id") == earlier.get("piece_id") for own in run.events)):
            earlier.pop("piece_id", None)
        return event | earlier

    def _earlier_cells(self, event: Row, rides: bool, run: KeptRun | None) -> Row:
        """Cells to reuse: all of the run's own event on that trip, or else the former driver's type and
        block.
        """
        uses = (Use.RIDE, Use.SECOND_CREW) if rides else (Use.DRIVE,)
        if own := _nearest(event, run.used_as(*uses) if run else []):
            return own
        former = None if rides else _nearest(event, self._driven[event["trip_id"]])
        return {name: former[name] for name in ("event_type", "block_id") if former and name in former}

    def _fits(self, event: Row, steps: list[Row]) -> bool:
        """Whether the driver is at work then, at that place, and free."""
        start, end = event["start_time"], event["end_time"]
        moves = [step for step in steps if step["task_id"] or step["activity"] == "transfer"]
        if not steps or end < steps[0]["start"] or start > steps[-1]["end"] or event.get("trip_id"):
            return False
        if any(step["start"] < end and start < step["end"] for step in moves):
            return False
        arrivals = [step["to_location"] for step in moves if step["end"] <= start]
        place = arrivals[-1] if arrivals else steps[0]["from_location"]
        return {self._trips.place(event[name]) for name in ("start_location", "end_location")} == {place}

    def _drop(self, run: KeptRun, events: list[Row]) -> None:
        self.dropped += [f"{spec.in_words(event)} in run {run.run_id}" for event in events]


def _move(step: Row, word: str) -> Row:
    places = {"start_location": step["from_location"], "end_location": step["to_location"]}
    return places | {"event_type": word, "start_time": step["start"], "end_time": step["end"]}


def _nearest(event: Row, others: list[Row]) -> Row | None:
    on_its_trip = (other for other in others if other["trip_id"] == event["trip_id"])
    return min(on_its_trip, key=lambda other: abs(other["start_time"] - event["start_time"]), default=None)


def _alike(event: Row, others: list[Row]) -> bool:
    """Whether one of the others is the same work, perhaps cut or moved a little."""
    return any(
        other["event_type"] == event["event_type"]
        and other.get("trip_id") == event.get("trip_id")
        and other["start_time"] <= event["end_time"]
        and event["start_time"] <= other["end_time"]
        for other in others
    )
