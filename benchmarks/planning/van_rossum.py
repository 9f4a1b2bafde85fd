"""Van Rossum's railway instances with every station as a base, through ordinary rules and cost terms.

python benchmarks/planning/van_rossum.py DATA_FOLDER [INSTANCE]...
"""

import csv
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from running import NO_RULES, run

from crewplug.api import LAYOUTS, write_table

SECONDS = 120
CONFIG = f"""{NO_RULES}
min_connection = 10
max_duty = 570

[rules.planning]
max_wait = 120
meal = 30
meal_gap = {3001 / 60}
meal_offset = 5
max_before_meal = 330
max_after_meal = 330

[cost.duty-pay]
duty = 28800
hour = 3600
uncovered = 1000000
"""


def convert(source: Path, folder: Path) -> None:
    """A task that goes on from the one before it needs no connection, so the two share a vehicle."""
    tasks: list[dict[str, object]] = []
    for name, start, end, origin, destination, _ in map(str.split, source.read_text().splitlines()):
        goes_on = tasks and tasks[-1]["to_location"] == origin and tasks[-1]["end"] <= int(start)
        move = {"from_location": origin, "to_location": destination, "start": int(start), "end": int(end)}
        tasks.append({"task_id": name, "vehicle": tasks[-1]["vehicle"] if goes_on else name} | move)
    bases = [{"location_id": place} for place in sorted({task["from_location"] for task in tasks})]
    for name, rows in (("tasks", tasks), ("bases", bases)):
        write_table(LAYOUTS[name].table(rows), LAYOUTS[name], folder / f"{name}.csv")
    (folder / "crewplug.toml").write_text(CONFIG)


if __name__ == "__main__":
    data, wanted = Path(sys.argv[1]), sys.argv[2:]
    for known in csv.DictReader((data / "best_known.csv").read_text().splitlines()):
        if known["variant"] == "multi" and known["instance"] in (wanted or [known["instance"]]):
            with TemporaryDirectory() as folder:
                convert(data / known["instance"] / "tasks.txt", Path(folder))
                found = run(Path(folder), SECONDS)
            print(
                f"{known['instance']}: {found['cost']:.0f} "
                f"({found['cost'] / float(known['best_ub']) - 1:+.2%} on best "
                f"known), {found['planning']['duties']} duties, bound {found['lower_bound']:.0f}, "
                f"{found['status']}, {found['seconds']:.0f} s"
            )
