"""How long a run takes, from SIGTERM, to write its plan and exit.

    python benchmarks/signals.py INPUT SECONDS... [--cold] [--backend NAME]

A signal is sent that many seconds after each start. With `--cold`, the kernels are not yet compiled.
"""

import argparse
import json
import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory


def trial(path: Path, delay: float, is_cold: bool, backend: str) -> str:
    with TemporaryDirectory() as folder:
        variables = os.environ | ({"NUMBA_CACHE_DIR": folder} if is_cold else {})
        command = [sys.executable, "-m", "crewplug", "run", path, "--time-limit", "600", "--backend", backend]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        with subprocess.Popen(command, cwd=folder, env=variables, **quiet) as process:
            time.sleep(delay)
            sent = time.perf_counter()
            process.terminate()
            status, taken = process.wait(), time.perf_counter() - sent
        summary = Path(folder, "out", "summary.json")
        plan = f"cost {json.loads(summary.read_text())['cost']:,.0f}" if summary.exists() else "no plan"
    return f"at {delay:g} s: exit {status} after {taken:.2f} s, {plan}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("input", type=Path)
    parser.add_argument("delays", type=float, nargs="+")
    parser.add_argument("--cold", action="store_true")
    parser.add_argument("--backend", default="highs")
    given = parser.parse_args()
    for delay in given.delays:
        print(trial(given.input.resolve(), delay, given.cold, given.backend))
