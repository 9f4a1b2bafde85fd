"""A later call of `crewplug.run()` on tables in memory, against the command on the same files, in turn.

    python benchmarks/library.py CASE

CASE is a folder of tables as CSV files, with a config.
"""

import subprocess
import sys
import time
import tomllib
from collections.abc import Callable
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import pyarrow.csv

import crewplug

TURNS = 11


def seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def compare(case: Path) -> None:
    tables = {path.stem: pyarrow.csv.read_csv(path) for path in case.glob("*.csv")}
    settings = tomllib.loads((case / "crewplug.toml").read_text())
    costs = []

    def call() -> None:
        costs.append(crewplug.run(tables, **settings).summary.cost)

    def command() -> None:
        with TemporaryDirectory() as folder:
            program = Path(sys.executable).with_name("crewplug")
            subprocess.run([program, "run", case], cwd=folder, capture_output=True, check=True)

    first = seconds(call)
    calls, commands = zip(*((seconds(call), seconds(command)) for _ in range(TURNS)), strict=True)
    print(f"cost {', '.join(f'{cost:,.0f}' for cost in set(costs))}")
    print(f"first call {first:.2f} s, second call {calls[0]:.2f} s")
    print(f"medians of {TURNS}: call {median(calls):.2f} s, command {median(commands):.2f} s")
    print(f"a call takes {median(calls) / median(commands):.2f} of the command's time")


if __name__ == "__main__":
    compare(Path(sys.argv[1]).resolve())
