"""The arguments that several commands share. None means that the config or the default decides."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

Input = Annotated[
    Path | None,
    Argument(metavar="[INPUT]", help="A folder, a zip or a file. Default: the config's input, else here."),
]
AdapterName = Annotated[str | None, Option(metavar="NAME", help="The input's format. Default: detected.")]
Exports = Annotated[
    list[str] | None, Option(metavar="NAME", help="A format to write; repeatable. Default: tables and html.")
]
Out = Annotated[Path | None, Option(metavar="DIR", help="The output folder. Default: out.")]
ConfigFile = Annotated[
    Path | None, Option(metavar="FILE", help="Default: crewplug.toml in INPUT, else here.")
]
LogFormat = Annotated[str | None, Option(metavar="text|json", help="How to log to stderr. Default: text.")]
Verbose = Annotated[bool, Option("--verbose", help="Log every step, and the traceback of a fault.")]
Costs = Annotated[
    list[str] | None, Option(metavar="NAME", help="A cost model; repeatable. Default: minimal-change.")
]
SolverName = Annotated[str | None, Option(metavar="NAME", help="Default: cg.")]
Seed = Annotated[int | None, Option(metavar="N", help="Default: 0.")]
PresetName = Annotated[str | None, Option(metavar="NAME", help="A named set of rules, costs and solver.")]
TimeLimit = Annotated[float | None, Option(metavar="SECONDS", help="For the whole command. Default: 60.")]
Gap = Annotated[
    str | None,
    Option(metavar="SHARE", help="Stop once proven this near the optimum: 0.01 or 1%. Default: 0."),
]
Store = Annotated[Path | None, Option(metavar="FILE", help="The history of runs. Default: crewplug.duckdb.")]
RunNumber = Annotated[
    int | None,
    Argument(metavar="[RUN]", min=1, max=2**62, help="A run's number. Default: the latest with a plan."),
]
OfRun = Annotated[
    int | None, Option(metavar="N", min=1, max=2**62, help="A run's number. Default: the latest with a plan.")
]
NewOut = Annotated[Path, Option(metavar="DIR", help="The output folder.")]
Json = Annotated[bool, Option("--json", help="Print JSON.")]
Date = Annotated[
    str | None, Option(metavar="YYYY-MM-DD", help="The service date, where the input holds several.")
]
Changes = Annotated[Path | None, Option(metavar="FILE", help="Changes, in place of the input's own.")]
Absent = Annotated[list[str] | None, Option(metavar="ID", help="A duty whose driver is away; repeatable.")]
Timetable = Annotated[
    Path | None, Option(metavar="INPUT", help="A later export, whose differences are changes.")
]
Realtime = Annotated[Path | None, Option(metavar="FILE", help="GTFS-Realtime trip updates.")]
Closure = Annotated[
    list[str] | None,
    Option(metavar="TEXT", help='"no trains between A and B from 10:00 to 16:00"; repeatable.'),
]
