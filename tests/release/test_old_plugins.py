"""The example plugins of each release work unchanged with today's code.

A release's folder `vendor` holds exact copies of them. Each subfolder with a pyproject.toml is a package with
its own tests: the example vendor's, the tutorial's, and what `crewplug new-plugin KIND old-KIND` wrote.
`snippets` holds the code of the reference page, and the plugin of the planning benchmark.
"""

import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path
from textwrap import indent

import pytest

from support.files import ROOT, rows, summary
from support.plugins import SOLVER
from support.seeds import thorough

PACKAGES = sorted(path.parent for path in Path(__file__).parent.glob("*/vendor/*/pyproject.toml"))
FIRST = Path(__file__).parent / "0.1.0" / "vendor"


def environment_with(package, folder):
    """Variables under which a process finds the package as if pip had installed it."""
    project = tomllib.loads((package / "pyproject.toml").read_text())["project"]
    name, version = project["name"], project["version"]
    shutil.copytree(package / "src", folder)
    (info := folder / f"{name.replace('-', '_')}-{version}.dist-info").mkdir()
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n")
    points = [f"{point} = {module}" for point, module in project["entry-points"]["crewplug"].items()]
    (info / "entry_points.txt").write_text("\n".join(["[crewplug]", *points]))
    paths = filter(None, (str(folder), os.environ.get("PYTHONPATH")))
    return os.environ | {"PYTHONPATH": os.pathsep.join(paths)}


def source_of(package):
    return next((FIRST / package / "src").glob("*/__init__.py")).read_text()


@thorough
@pytest.mark.parametrize("package", PACKAGES, ids=lambda path: f"{path.parents[1].name}-{path.name}")
def test_a_package_passes_its_own_tests(package, here):
    copy = shutil.copytree(package, here / "package")
    command = [sys.executable, "-m", "pytest", "-q"]
    variables = environment_with(package, here / "site")
    done = subprocess.run(command, cwd=copy, env=variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize(
    ("kind", "flags"),
    [
        ("cost", "--cost minimal-change --cost old-cost"),
        ("solver", "--solver old-solver"),
        ("exporter", "--export tables --export old-exporter"),
        ("backend", "--solver enumerate --backend old-backend"),
    ],
)
def test_what_new_plugin_wrote_serves_a_run(crewplug, install, shuttle, kind, flags):
    install(source_of(f"old-{kind}"))
    crewplug("run", shuttle, *flags.split())
    assert (summary()["cost"], summary()["status"]) == (340, "optimal")
    assert kind != "exporter" or Path("out/old-exporter.txt").read_text().startswith("Duty S1")


def test_the_adapter_that_new_plugin_wrote_is_detected(crewplug, install):
    install(source_of("old-adapter"))
    crewplug("run", shutil.copytree(FIRST / "old-adapter" / "tests" / "sample", "sample"))
    assert (summary()["adapter"], summary()["tasks"], summary()["duties"]) == ("old-adapter", 4, 2)


@thorough
def test_the_tutorials_run_costs_what_the_page_showed(crewplug, install):
    install(source_of("harbour-deal"))
    shutil.copytree(ROOT / "examples" / "harbour", "examples/harbour")
    crewplug("run", "--config", shutil.copy(FIRST / "harbour-deal" / "deal.toml", "."), "--time-limit", 600)
    costs = summary()["cost_by_term"]
    assert (costs["overtime_minute"], costs["place_bonus"], summary()["status"]) == (855, 105, "optimal")


def test_the_references_solver_runs(crewplug, install, shuttle):
    solver, hook = (FIRST / "snippets" / "solver.txt").read_text(), SOLVER[SOLVER.index("@hookimpl") :]
    install(f"from crewplug.engine import Search\n{solver}{hook}")
    crewplug("run", shuttle, "--solver", "mine")
    assert (summary()["cost"], summary()["status"]) == (340, "optimal")


def test_the_references_hard_rules_bind(crewplug, install, shuttle):
    rules = indent((FIRST / "snippets" / "hard_rules.txt").read_text(), "    ")
    install(f"""
is_trainee, is_night = (lambda duty: duty.standby), (lambda task: True)

def terms(problem, options):
{rules}
@hookimpl
def crewplug_cost_models():
    yield CostModel("mine", "", api_version=1, terms=terms)
""")
    crewplug("run", shuttle, "--cost", "minimal-change", "--cost", "mine")
    assert summary()["uncovered"] == 2  # the only driver left is a trainee, and every task is at night


def test_the_benchmarks_plugin_plans_from_scratch(crewplug, install, here):
    """Three tasks for two duties, where it costs 5 to go from the first to the second, and 3 to the third."""
    install((FIRST / "snippets" / "beasley_plugin.py").read_text())
    (day := here / "day").mkdir()
    (day / "csp50.txt").write_text("3 480\n60 120\n130 190\n140 200\n1 2 5\n1 3 3\n")
    (day / "crewplug.toml").write_text("[beasley]\nduties = 2\n[rules.planning]\nmax_crew = 1")
    crewplug("run", day, "--adapter", "beasley", "--cost", "beasley")
    assert (summary()["cost"], summary()["status"]) == (3, "optimal")
    assert len(set(rows("out/assignments.csv", "duty_id"))) == 2
