"""The public API for plugins. With `engine` and `testing`, it is all that later releases promise to keep."""

from crewplug.inputs.files.source import Source
from crewplug.inputs.files.writing import write_table
from crewplug.model.clock import Clock
from crewplug.model.errors import Fault, InputError, PluginError
from crewplug.model.job import Job, Progress, Solution
from crewplug.model.layout import Column, Layout
from crewplug.model.linear import LinearLimits, LinearModel, LinearSolution
from crewplug.model.log import log
from crewplug.model.problem import Problem
from crewplug.model.result import Result
from crewplug.model.rules.options import Options, Rules, Time
from crewplug.model.summary import Summary
from crewplug.model.tables import LAYOUTS, Schedule
from crewplug.model.terms import (
    After,
    Assignment,
    Before,
    ByEnd,
    ByLength,
    ByStart,
    Concession,
    Connection,
    PerConcession,
    PerConnection,
    PerDuty,
    PerSuccession,
    PerTask,
    PerUncovered,
    Succession,
    Term,
    WholeDuty,
    WorkedDuty,
)
from crewplug.model.times import format_time, parse_time
from crewplug.model.work import Duty, Step, Task
from crewplug.plugin.hookspecs import hookimpl
from crewplug.plugin.records import Adapter, Backend, CostModel, Exporter, Preset, Solver, lazy

__all__ = [
    "LAYOUTS",
    "Adapter",
    "After",
    "Assignment",
    "Backend",
    "Before",
    "ByEnd",
    "ByLength",
    "ByStart",
    "Clock",
    "Column",
    "Concession",
    "Connection",
    "CostModel",
    "Duty",
    "Exporter",
    "Fault",
    "InputError",
    "Job",
    "Layout",
    "LinearLimits",
    "LinearModel",
    "LinearSolution",
    "Options",
    "PerConcession",
    "PerConnection",
    "PerDuty",
    "PerSuccession",
    "PerTask",
    "PerUncovered",
    "PluginError",
    "Preset",
    "Problem",
    "Progress",
    "Result",
    "Rules",
    "Schedule",
    "Solution",
    "Solver",
    "Source",
    "Step",
    "Succession",
    "Summary",
    "Task",
    "Term",
    "Time",
    "WholeDuty",
    "WorkedDuty",
    "format_time",
    "hookimpl",
    "lazy",
    "log",
    "parse_time",
    "write_table",
]
