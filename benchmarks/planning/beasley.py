"""Beasley and Cao's instances, each for every number of duties whose optimum is known.

python benchmarks/planning/beasley.py DATA_FOLDER [INSTANCE]...
"""

import csv
import os
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from running import NO_RULES, run

SECONDS = 120


def solve(file: Path, duties: int, folder: Path) -> dict[str, Any]:
    longest = file.read_text().split()[1]
    (folder / "crewplug.toml").write_text(
        f"{NO_RULES}min_connection = 0\nmax_duty = {longest}\n"
        f"[rules.planning]\nmax_crew = 1\nmax_wait = {longest}\n"
        f"[beasley]\nfile = '{file.name}'\nduties = {duties}\n"
    )
    # This is all that an install of the plugin would add.
    (info := folder / "beasley-1.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: beasley\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[crewplug]\nbeasley = beasley_plugin\n")
    path = f"{folder}{os.pathsep}{Path(__file__).resolve().parent}"
    return run(
        folder, SECONDS, str(file.resolve()), "--adapter", "beasley", "--cost", "beasley", PYTHONPATH=path
    )


if __name__ == "__main__":
    data, wanted, reached = Path(sys.argv[1]), sys.argv[2:], []
    for known in csv.DictReader((data / "optima.csv").read_text().splitlines()):
        if known["instance"] in (wanted or [known["instance"]]):
            with TemporaryDirectory() as folder:
                found = solve(data / f"{known['instance']}.txt", int(known["K"]), Path(folder))
            reached.append(found["cost"] == float(known["optimum"]))
            print(
                f"{known['instance']}, {known['K']} duties: {found['cost']:.0f} "
                f"(optimum {known['optimum']}), {found['status']}, {found['seconds']:.1f} s"
            )
    print(f"{sum(reached)} of {len(reached)} optima")
