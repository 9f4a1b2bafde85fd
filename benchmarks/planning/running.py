"""One `crewplug run` in a process of its own."""

import json
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

NO_RULES = """\
[rules]
sign_on = 0
sign_off = 0
min_break = 1000
max_without_break = 1000
"""


def run(folder: Path, seconds: float, *flags: str, **variables: str) -> dict[str, Any]:
    """The summary, with the peak memory as `megabytes`."""
    command = [Path(sys.executable).with_name("crewplug"), "run", "--time-limit", str(seconds), *flags]
    with (folder / "log.txt").open("w") as log:
        process = subprocess.Popen(command, cwd=folder, stdout=log, stderr=log, env=os.environ | variables)
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit((folder / "log.txt").read_text())
    return json.loads((folder / "out" / "summary.json").read_text()) | {"megabytes": usage.ru_maxrss / 1024}
