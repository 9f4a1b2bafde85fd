"""The three freight models on a generated week.

python benchmarks/planning/freight.py [csp|i-csp|i-csp-is]... [-- GENERATOR FLAGS]
"""

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from running import run

GENERATOR = Path(__file__).parents[2] / "examples" / "freight_week.py"
MODELS = {
    "csp": ("cg", 60, []),
    "i-csp": ("integrated", 600, []),
    "i-csp-is": ("integrated", 1200, ["--parking"]),
}

if __name__ == "__main__":
    split = sys.argv.index("--") if "--" in sys.argv else len(sys.argv)
    for name in sys.argv[1:split] or MODELS:
        solver, seconds, flags = MODELS[name]
        with TemporaryDirectory() as folder:
            subprocess.run([sys.executable, GENERATOR, folder, *flags, *sys.argv[split + 1 :]], check=True)
            found = run(Path(folder), seconds, "--solver", solver)
        planning, terms = found["planning"], found["cost_by_term"]
        crew = found["cost"] - terms["slot"] - terms["engine"]
        gap = found["cost"] - planning["timetable_bound"]
        print(
            f"{name}: {found['tasks']} tasks, {found['uncovered']} uncovered, "
            f"cost {found['cost']:.0f}, of which crew {crew:.0f}, "
            f"{gap / (crew - gap):.2%} over the crew's bound, "
            f"{found['seconds']:.0f} s, {found['megabytes']:.0f} MB\n  {planning}"
        )
