"""One measurement, in a process of its own."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile
from typing import Any, NamedTuple

from networks import Tables, derive

Figures = dict[str, Any]
CREWPLUG = Path(sys.executable).with_name("crewplug")
_SUMMARISED = ("cost", "uncovered", "lower_bound", "stop_reason", "duties", "tasks")


class Ended(NamedTuple):
    stdout: str
    stderr: str
    usage: Figures


def execute(*command: object, folder: str | None = None) -> Ended:
    with TemporaryFile("w+") as stdout, TemporaryFile("w+") as stderr:
        began = time.monotonic()
        process = subprocess.Popen(list(map(str, command)), cwd=folder, stdout=stdout, stderr=stderr)
        _, status, usage = os.wait4(process.pid, 0)
        figures = {"seconds": time.monotonic() - began, "megabytes": usage.ru_maxrss / 1024}
        stdout.seek(0)
        stderr.seek(0)
        if status:
            raise SystemExit(f"{process.args} failed:\n{stderr.read()[-2000:]}")
        return Ended(stdout.read(), stderr.read(), figures)


def script(python: str, name: str, *arguments: object) -> Figures:
    ended = execute(python, Path(__file__).with_name(name), *arguments)
    return json.loads(ended.stdout) | ended.usage


def run(
    case: Path, limit: float, *flags: object, change: Callable[[Tables], Tables] | None = None
) -> Figures:
    """The whole of `crewplug run`. `steps` are its logged progress, and then its result."""
    with TemporaryDirectory() as folder:
        case = derive(case, Path(folder, "case"), change) if change else case
        logging = ("--verbose", "--log-format", "json")
        ended = execute(
            CREWPLUG, "run", case, "--out", "out", "--time-limit", limit, *logging, *flags, folder=folder
        )
        summary = json.loads(Path(folder, "out", "summary.json").read_text())
    result = {name: summary[name] for name in _SUMMARISED} | ended.usage
    steps = [event for event in map(json.loads, ended.stderr.splitlines()) if event["event"] == "progress"]
    return result | {"limit": limit, "solved": summary["seconds"], "steps": [*steps, result]}
