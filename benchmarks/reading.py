"""How long an input takes to read and check, and how that grows.

python benchmarks/reading.py INPUT [DATE]       one input
python benchmarks/reading.py --tenfold EXPORT   a two-file HASTUS export, and ten copies of it as one
"""

import csv
import subprocess
import sys
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

RUNS = 5
READ = """
import gc, resource, sys, time
gc.set_threshold(100_000)  # as the command does
began = time.perf_counter()
from crewplug.config.loading import load_config
from crewplug.pipeline.stages.reading import read
tasks = len(read(load_config({"input": sys.argv[1], "date": sys.argv[2] or None}, {})).schedule.tasks)
print("\\n", tasks, time.perf_counter() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
"""


def measure(path: Path, date: str = "") -> tuple[float, float]:
    """Each run is a new process, imports included."""
    runs = [
        subprocess.check_output([sys.executable, "-c", READ, path, date]).split()[-3:] for _ in range(RUNS)
    ]
    tasks, seconds, megabytes = (median(map(float, column)) for column in zip(*runs, strict=True))
    print(f"{tasks:,.0f} tasks: median {seconds:.2f} s, {megabytes:.0f} MB")
    return seconds, megabytes


def multiply(export: Path, folder: Path, copies: int) -> None:
    for name in ("trips.csv", "activities.csv"):
        header, *rows = (
            [cell.strip() for cell in row]
            for row in csv.reader((export / name).read_text().splitlines(), delimiter=";")
        )
        named = [column in ("run_id", "block_id", "trip_id", "activity_name") for column in header]
        with (folder / name).open("w", newline="") as file:
            writer = csv.writer(file, delimiter=";")
            writer.writerow(header)
            for copy in range(copies):
                writer.writerows(
                    [
                        f"{cell}.{copy}" if cell and is_name else cell
                        for cell, is_name in zip(row, named, strict=True)
                    ]
                    for row in rows
                )


if __name__ == "__main__":
    if sys.argv[1] != "--tenfold":
        measure(Path(sys.argv[1]), *sys.argv[2:])
    else:
        figures = []
        for copies in (1, 10):
            with TemporaryDirectory() as folder:
                multiply(Path(sys.argv[2]), Path(folder), copies)
                figures.append(measure(Path(folder)))
        print(
            "{:.1f} times the time, {:.1f} times the memory".format(
                *(ten / one for one, ten in zip(*figures, strict=True))
            )
        )
