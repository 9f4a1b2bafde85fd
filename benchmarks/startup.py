"""How long the commands that only inform take to answer.

python benchmarks/startup.py
"""

import subprocess
import sys
import time
from pathlib import Path
from statistics import median

RUNS = 21


def seconds(argument: str) -> float:
    began = time.perf_counter()
    subprocess.run([Path(sys.executable).with_name("crewplug"), argument], capture_output=True, check=True)
    return time.perf_counter() - began


if __name__ == "__main__":
    for argument in ("--help", "plugins"):
        times = [seconds(argument) for _ in range(RUNS)]
        print(
            f"crewplug {argument}: median {median(times):.2f} s, longest {max(times):.2f} s, of {RUNS} runs"
        )
