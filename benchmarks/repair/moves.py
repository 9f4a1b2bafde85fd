"""The basic rules and the minimal-change cost as arcs between tasks, for the baselines. Times are minutes."""

from typing import NamedTuple

from crewplug.config.loading import Config
from crewplug.model.checker.duty import walk_to_last_task
from crewplug.model.problem import Problem, index_of, limits_of
from crewplug.model.rules.time_limits import earliest_starts, latest_ends
from crewplug.model.times import MINUTE
from crewplug.model.work import Duty, Step, Task
from crewplug.plugin.records import CostModel


class Opening(NamedTuple):
    cost: int
    start: int
    stretch_start: int
    breaks: int


class Connection(NamedTuple):
    cost: int
    is_break: bool


class Closing(NamedTuple):
    cost: int
    end: int
    is_break: bool


class Moves:
    """Each method gives None for a move that no legal duty makes."""

    def __init__(self, config: Config, problem: Problem) -> None:
        self.problem, self.rules, self._limits = problem, problem.rules, limits_of(problem)
        self.weights = config.options(config.plugins.get(CostModel, "minimal-change"))
        self.most_breaks = max((rule.count for rule in self.rules.breaks), default=0)

    def window(self, duty: Duty) -> list[Task]:
        problem, past = self.problem, self.problem.past(duty.work)
        earliest = min(duty.start, max(earliest_starts(problem, duty, problem.now).values()))
        since = max(past[-1].task.end if past else earliest, problem.now)
        return (
            index_of(problem).starting_between(since, self._latest_end(duty))
            if duty.end > problem.now
            else []
        )

    def opening(self, duty: Duty, task: Task) -> Opening | None:
        """Into the first task from `now` on. It bears the costs per duty too."""
        problem, weights, past = self.problem, self.weights, self.problem.past(duty.work)
        if (
            problem.transfer(past[-1].task.to_location if past else duty.start_location, task.from_location)
            is None
        ):
            return None
        timeline = walk_to_last_task(problem, duty, (*past, Step(task, "ride")), problem.now)
        if not timeline.legal:
            return None
        cost = weights.changed_duty + weights.standby_used * duty.standby
        cost += weights.overtime_minute * max(0, duty.start - timeline.start) / MINUTE
        for way in (way for way in timeline.connections if not way.past):
            cost += weights.transfer * way.is_transfer + weights.vehicle_change * (way.position == "between")
        position = timeline.position
        return Opening(
            round(cost), timeline.start // MINUTE, position.stretch_start // MINUTE, position.breaks
        )

    def between(self, task: Task, other: Task) -> Connection | None:
        problem, limits, gap = self.problem, self._limits, other.start - task.end
        travel = problem.transfer(task.to_location, other.from_location)
        if travel is None or other.rank <= task.rank:
            return None
        stays, moves = problem.next_on_vehicle(task) is other, task.to_location != other.from_location
        may_rest = self.rules.transfer_is_break if moves else problem.has_canteen(task.to_location)
        is_break = may_rest and gap >= limits.min_break
        is_too_long = other.end - task.start > (limits.max_duty if is_break else limits.max_without_break)
        if is_too_long or gap < (travel if moves else limits.min_connection * (not stays)):
            return None
        return Connection(
            round(self.weights.vehicle_change * (not stays) + self.weights.transfer * moves), is_break
        )

    def closing(self, duty: Duty, task: Task) -> Closing | None:
        travel = self.problem.transfer(task.to_location, duty.end_location)
        if travel is None or (end := task.end + travel + self._limits.sign_off) > self._latest_end(duty):
            return None
        cost = self.weights.transfer * (task.to_location != duty.end_location)
        cost += self.weights.overtime_minute * max(0, end - duty.end) / MINUTE
        return Closing(
            round(cost), end // MINUTE, self.rules.transfer_is_break and travel >= self._limits.min_break
        )

    def _latest_end(self, duty: Duty) -> int:
        return min(latest_ends(self.problem, duty).values())
