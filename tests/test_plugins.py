"""Plugins as a vendor installs them: a module, named by an entry point."""

import subprocess
import sys
from pathlib import Path

import pytest

from support.files import rows, snippets, summary

HEADER = "from crewplug.api import *\n"
NIGHT = """
class Premium(Options):
    each: float = 1

def terms(problem, options):
    yield PerTask("early", lambda assignment: options.each * (assignment.task.start < 9 * 3600))

@hookimpl
def crewplug_cost_models():
    yield CostModel("NAME", "early work", api_version=VERSION, terms=terms, options=Premium)
"""
SOLVER = """
def solve(job, options):
    rows = [dict(duty_id=duty, task_id=task, role="drive") for duty, task in PLAN]
    return Solution(assignments=LAYOUTS["assignments"].table(rows), lower_bound=BOUND, stop_reason="optimal")

@hookimpl
def crewplug_solvers():
    yield Solver("mine", "", api_version=1, solve=solve)
"""


@pytest.fixture
def install(here, monkeypatch):
    def add(source, **values):
        for name, value in values.items():
            source = source.replace(name, str(value))
        info = here / "site" / "vendor-2.0.dist-info"
        info.mkdir(parents=True)
        (info / "METADATA").write_text("Metadata-Version: 2.1\nName: vendor\nVersion: 2.0\n")
        (info / "entry_points.txt").write_text("[crewplug]\nmine = vendor_plugin\n")
        (here / "site" / "vendor_plugin.py").write_text(HEADER + source)
        monkeypatch.syspath_prepend(here / "site")

    yield add
    sys.modules.pop("vendor_plugin", None)


def test_the_built_ins_are_listed(crewplug):
    listed = {tuple(line.split()[:2]) for line in crewplug("plugins").stdout.splitlines()}
    formats = {(kind, name) for kind in ("adapter", "exporter") for name in ("hastus", "parquet", "tables")}
    backends = {("backend", name) for name in ("highs", "gurobi", "pyomo")}
    assert listed == formats | backends | {("solver", "cg"), ("cost", "minimal-change")}


@pytest.mark.parametrize("argument", ["plugins", "--help"])
def test_listing_imports_nothing_heavy(argument):
    command = [sys.executable, "-X", "importtime", "-m", "crewplug", argument]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    imported = {line.split("|")[-1].strip() for line in log.splitlines()}
    assert "typer" in imported
    assert not imported & {"numba", "numpy", "highspy", "gurobipy", "pyomo", "duckdb", "pyarrow"}


def test_cost_models_add_up_and_take_options(crewplug, install, shuttle):
    install(NIGHT, NAME="mine", VERSION=1)
    (shuttle / "crewplug.toml").write_text("[cost.mine]\neach = 7")
    crewplug("run", shuttle, "--cost", "minimal-change", "--cost", "mine")
    assert (summary()["cost"], summary()["cost_by_term"]["early"], summary()["status"]) == (347, 7, "optimal")
    assert "[cost.mine]\neach = 7" in Path("out/crewplug.toml").read_text()


def test_a_plugin_that_fails_to_load_stops_nothing_else(crewplug, install, shuttle):
    install("import missing_library")
    (shuttle / "crewplug.toml").write_text("[cost.mine]\neach = 7")
    assert "No module named 'missing_library'" in crewplug("plugins").stdout
    crewplug("run", shuttle)
    error = crewplug("run", shuttle, "--cost", "mine", status=1).stderr.splitlines()[-1]
    assert error.startswith("error: plugin 'mine' from vendor 2.0 failed to load: ModuleNotFoundError")


def test_a_misspelt_hook_is_a_failure_and_not_silence(crewplug, install):
    install(NIGHT, NAME="mine", VERSION=1, crewplug_cost_models="crewplug_costs")
    assert "unknown hook 'crewplug_costs'" in crewplug("plugins").stdout


def test_two_plugins_with_one_name_are_both_named(crewplug, install, shuttle):
    install(NIGHT, NAME="minimal-change", VERSION=1)
    error = crewplug("run", shuttle, status=1).stderr.splitlines()[-1]
    assert "vendor 2.0" in error
    assert "crewplug 0." in error


def test_a_plugin_for_another_api_is_refused(crewplug, install, shuttle):
    install(NIGHT, NAME="mine", VERSION=2)
    assert "written for plugin API 2" in crewplug("run", shuttle, "--cost", "mine", status=1).stderr


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        ([("S1", "007")], "S1 ends at B with no way to A"),
        ([("D1", "007"), ("D1", "7")], "D1 is absent"),
        ([("S1", "8")], "unknown or cancelled work drive 8"),
        ("1 / 0", "solver 'mine' failed: ZeroDivisionError"),
    ],
)
def test_a_solvers_bad_plan_is_never_written(crewplug, install, shuttle, plan, message):
    install(SOLVER, PLAN=plan, BOUND=None)
    assert message in crewplug("run", shuttle, "--solver", "mine", status=1).stderr
    assert not Path("out").exists()


@pytest.mark.parametrize(("claimed", "kept"), [(341, None), ("float('nan')", None), (300, 300)])
def test_a_solvers_word_does_not_make_a_plan_optimal(crewplug, install, shuttle, claimed, kept):
    install(SOLVER, PLAN=[("S1", "007"), ("S1", "7")], BOUND=claimed)
    crewplug("run", shuttle, "--solver", "mine")
    assert (summary()["status"], summary()["lower_bound"]) == ("feasible", kept)
    assert rows("out/uncovered.csv") == []


def test_the_manuals_cost_plugin_runs(crewplug, install, shuttle):
    install(snippets("plugins.md", "python")[0])
    for name in ("tasks.csv", "duties.csv"):
        text = (shuttle / name).read_text()
        for day, night in (("07:", "20:"), ("08:", "21:"), ("09:", "22:"), ("10:", "23:"), ("15:", "28:")):
            text = text.replace(f",{day}", f",{night}")
        (shuttle / name).write_text(text)
    crewplug("run", shuttle, "--cost", "minimal-change", "--cost", "night")
    assert summary("out")["cost_by_term"]["night"] == 25


def test_the_manuals_solver_runs(crewplug, install, shuttle):
    hook = SOLVER[SOLVER.index("@hookimpl") :]
    install(f"from crewplug.engine import Search\n{snippets('plugins.md', 'python')[1]}{hook}")
    crewplug("run", shuttle, "--solver", "mine")
    assert (summary("out")["cost"], summary("out")["status"]) == (340, "optimal")
