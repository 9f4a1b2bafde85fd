"""The checks that refuse an input for planning from scratch, with the cause, before any solving."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from crewplug.model.errors import Fault, InputError, nearest
from crewplug.model.log import log
from crewplug.model.planning.freight import Demand, Freight
from crewplug.model.problem import Problem
from crewplug.model.rules.bases import Bases
from crewplug.model.tables import DUTY_ACTIONS, Schedule
from crewplug.model.times import DAY, NEVER, format_time

_NOT_IN_PLANNING = ("max_piece", "duty_limits")
_MOST_NAMED = 20


def require_plannable(problem: Problem) -> None:
    """Raise InputError with the faults of the first check that finds any."""
    # Each check takes for granted what the ones before it have checked.
    for check in (_check_settings, _check_bases, _check_freight, _check_balance):
        if faults := list(dict.fromkeys(check(problem))):
            raise InputError(*faults)
    _warn_of_drivers(problem.schedule)


def _warn_of_drivers(schedule: Schedule) -> None:
    """Warn of input about particular drivers. It is ignored, since new duties have no drivers yet."""
    unused = {
        "personal tasks are left out": [
            row["task_id"] for row in schedule.tasks.to_pylist() if row["personal"]
        ],
        "the restrictions on these duties are dropped": schedule.restrictions["duty_id"].to_pylist(),
        "the changes to these duties have no effect": [
            row["id"] for row in schedule.applied_changes.to_pylist() if row["action"] in DUTY_ACTIONS
        ],
    }
    for outcome, ids in unused.items():
        if names := list(dict.fromkeys(ids)):
            more = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
            log.warning(f"in planning from scratch, {outcome}: {', '.join(names[:_MOST_NAMED])}{more}")


def _fault(row: dict[str, Any], column: str, message: str) -> Fault:
    """A fault in one cell, whose value is quoted as a user would write it."""
    value = row[column]
    if column in ("start", "end"):
        value = format_time(value)
    elif isinstance(value, list):
        value = "|".join(value)
    elif isinstance(value, float):
        value = f"{value:g}"
    return Fault(
        message, row["source_file"], row["source_row"], column, None if value is None else str(value)
    )


def _check_settings(problem: Problem) -> Iterator[Fault]:
    schedule, rules = problem.schedule, problem.rules
    if not len(schedule.bases):
        yield Fault("expected at least one base, to plan duties from scratch", "bases")
    if problem.now != NEVER:
        yield Fault("belongs to a repair, but this input is planned from scratch", "now")
    for name in (name for name in _NOT_IN_PLANNING if getattr(rules, name)):
        yield Fault("cannot be obeyed in planning from scratch; see `rule_sets`", f"rules.{name}")
    lines = {
        line for table in (schedule.tasks, schedule.demands) for line in table["line"].to_pylist() if line
    }
    for rule in ("popular_lines", "unpopular_lines"):
        for line in (line for line in getattr(rules.planning, rule) if line not in lines):
            yield Fault(
                f"not in the input; the nearest is {nearest(line, lines)!r}",
                f"rules.planning.{rule}",
                value=line,
            )
    if days := rules.planning.cycle_days:
        yield from _check_cycle(schedule, days)


def _check_cycle(schedule: Schedule, days: int) -> Iterator[Fault]:
    for table, column in ((schedule.tasks, "start"), (schedule.demands, "start"), (schedule.demands, "end")):
        latest = days * DAY if column == "end" else days * DAY - 1
        for row in table.to_pylist():
            if not 0 <= row[column] <= latest:
                yield _fault(row, column, f"expected a time within the cycle, 00:00 to {days * 24}:00")


def _check_bases(problem: Problem) -> Iterator[Fault]:
    schedule, bases = problem.schedule, Bases(problem)
    moves = (schedule.tasks, schedule.slots, schedule.transfers)
    served = {
        place
        for table in moves
        for side in ("from_location", "to_location")
        for place in table[side].to_pylist()
    }
    served.update(schedule.locations["location_id"].to_pylist())
    for row in schedule.bases.to_pylist():
        yield from _check_limits(row)
        if row["location_id"] not in served:
            yield _fault(
                row,
                "location_id",
                f"expected a place of the input; the nearest is {nearest(row['location_id'], served)!r}",
            )
    countries = {base.country for base in bases.by_id.values()} - {""}
    for row in schedule.rule_sets.to_pylist():
        if row["country"] and row["country"] not in countries:
            yield _fault(row, "country", "expected the country of a base, as `locations` gives it")
        if row["night"] is not None and (row["night_start"], row["night_end"]) != (None, None):
            yield _fault(row, "night", "expected a blank, since this row says when the night is")
    for duty_class in bases.duty_classes():
        rules, whose = bases.rules(duty_class), f"the rules of base {duty_class.base.id}"
        times = [time % DAY for time in (rules.night_start, rules.night_end) if time is not None]
        if len(set(times)) == 1:
            yield Fault("expected a night_start and a different night_end, or neither", whose)
        if bases.cycle and rules.max_duty >= bases.cycle:
            yield Fault("expected a max_duty shorter than the cycle", whose)


def _check_limits(row: dict[str, Any]) -> Iterator[Fault]:
    for name in ("duties", "average"):
        least, most = row[f"min_{name}"], row[f"max_{name}"]
        if None not in (least, most) and least > most:
            yield _fault(row, f"min_{name}", f"expected no more than max_{name}, {most:g}")
    for column in ("min_duties", "max_duties"):
        if (row[column] or 0) % 1:
            yield _fault(row, column, "expected a whole number")
    for column in ("min_popular", "max_unpopular"):
        if (row[column] or 0) > 1:
            yield _fault(row, column, "expected a share from 0 to 1")


def _check_freight(problem: Problem) -> Iterator[Fault]:
    freight, schedule = Freight(problem), problem.schedule
    for row in schedule.engines.to_pylist():
        if row["count"] % 1:
            yield _fault(row, "count", "expected a whole number")
    for row in schedule.slots.to_pylist():
        if row["end"] <= row["start"]:
            yield _fault(row, "end", f"expected later than the start, {format_time(row['start'])}")
    # A demand becomes a vehicle, and its legs become tasks with ids such as D7/2.
    taken = {name for task in problem.tasks.values() for name in (task.id.rpartition("/")[0], task.vehicle)}
    for demand in freight.demands.values():
        if demand.id in taken:
            yield _fault(
                demand.row, "demand_id", "expected a name that `tasks` uses for no vehicle and no leg"
            )
        if unknown := set(demand.row["engine_types"] or ()) - freight.engines.keys():
            yield _fault(demand.row, "engine_types", f"expected types from engines, not {min(unknown)!r}")
        elif len(demand.route) < 2:
            yield _fault(demand.row, "route", "expected at least two places, as A|B")
        elif cause := _why_it_cannot_run(freight, demand):
            yield _fault(demand.row, "demand_id", cause)


def _why_it_cannot_run(freight: Freight, demand: Demand) -> str | None:
    """Why the demand could not run even if it were the only one, or None if it could."""
    buffers = [engine.buffer for engine in freight.engines.values() if engine.fleet and demand.suits(engine)]
    if not buffers:
        return "there is no engine of a type that can haul it"
    window = f"has no time-slots in its window, {format_time(demand.start)} to {format_time(demand.end)}"
    for origin, destination in pairwise(demand.route):
        slot = next(freight.leaving(origin, destination, demand.start), None)
        if not slot or slot.start >= demand.end:
            return f"{window}: none leaves {origin} for {destination} then"
    if not (runs := freight.runs(demand.route, demand.start, demand.end)):
        arrivals = [run[-1].end for run in freight.runs(demand.route, demand.start, latest=-NEVER)]
        cause = f"the earliest arrival is {format_time(min(arrivals))}" if arrivals else "they do not connect"
        return f"{window}: {cause}"
    if freight.cycle and min(run[-1].end for run in runs) + min(buffers) > freight.cycle:
        return "arrives too late for its engine's buffer to end within the cycle"
    return None


def _check_balance(problem: Problem) -> Iterator[Fault]:
    """Engines move only with demands, so as many demands must end at each place as start there."""
    routes = problem.schedule.demands["route"].to_pylist()
    leaving, arriving = Counter(route[0] for route in routes), Counter(route[-1] for route in routes)
    for place in sorted(leaving | arriving):
        if leaving[place] != arriving[place]:
            counts = f"{leaving[place]} demands start at {place} and {arriving[place]} end there"
            yield Fault(f"engines cannot balance, since {counts}; add light runs as demands", "demands")
