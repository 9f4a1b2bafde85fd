"""What passes between the coordinator and a worker, and the process that each job gets.

A job that crashes, or runs out of memory, takes only that process with it, on a cluster as well as here.
"""

from __future__ import annotations

import pickle
import signal
import subprocess
import sys
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from crewplug.model.result import Result
    from crewplug.model.tables import Schedule

Answer = tuple[bytes, list[str]]  # a pickled reply, and the last lines of its process's log
_MOST_LINES = 20


@dataclass(frozen=True)
class Order:
    """`versions` holds the distributions that must be the same on the worker."""

    settings: str
    schedule: Schedule
    versions: dict[str, str]


@dataclass(frozen=True)
class Reply:
    """`cost_models` are those that were used: the job's own, and the default if they needed it."""

    result: Result | None = None
    cost_models: tuple[str, ...] = ()
    error: str | None = None


def work_on(order: bytes) -> Answer:
    """Bytes in and out, so that a scheduler and its workers unpack nothing."""
    # -P keeps files in the current folder from standing in for modules.
    done = subprocess.run(
        [sys.executable, "-P", "-m", "crewplug.pipeline.batch.worker"], input=order, capture_output=True
    )
    said = done.stderr.decode(errors="replace").strip().splitlines()[-_MOST_LINES:]
    if done.returncode == 0 and done.stdout:
        return done.stdout, said
    number = -done.returncode
    end = (
        f"by signal {number} ({signal.strsignal(number)})" if number > 0 else f"with status {done.returncode}"
    )
    return pickle.dumps(Reply(error=": ".join([f"its process ended {end}", *said[-1:]]))), said
