"""Plugins as a vendor installs them: a module, named by an entry point."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from crewplug.api import CostModel
from crewplug.plugin.manager import Plugins
from support.files import rows, summary
from support.plugins import ADAPTER, BACKEND, COST, HANGING, NIGHT, SOLVER
from support.seeds import first_case_usually, thorough


def test_the_built_ins_are_listed(crewplug):
    listed = {tuple(line.split()[:2]) for line in crewplug("plugins").stdout.splitlines()}
    formats = {
        (kind, name)
        for kind in ("adapter", "exporter")
        for name in ("hastus", "parquet", "tables", "tods", "turni")
    }
    formats |= {
        ("adapter", "gtfs"),
        ("adapter", "stif"),
        *(("exporter", name) for name in ("excel", "hastus-excel", "html")),
    }
    backends = {("backend", name) for name in ("highs", "gurobi", "pyomo")}
    solvers = {
        ("solver", name) for name in ("cg", "tabu", "enumerate", "lagrangian", "recovery", "integrated")
    }
    costs = "duty-pay minimal-change overtime-bands track-works tram cancellations long-overtime"
    presets = {("preset", name) for name in ("absences", "track-works", "live-recovery", "tram")}
    assert listed == formats | backends | solvers | presets | {("cost", name) for name in costs.split()}


@pytest.mark.parametrize("argument", ["plugins", "--help"])
def test_listing_imports_nothing_heavy(argument):
    command = [sys.executable, "-X", "importtime", "-m", "crewplug", argument]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    imported = {line.split("|")[-1].strip() for line in log.splitlines()}
    assert "typer" in imported
    assert not imported & {"numba", "numpy", "highspy", "gurobipy", "pyomo", "duckdb", "pyarrow", "structlog"}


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
    assert (
        "written for plugin API 2, not 1; upgrade crewplug"
        in crewplug("run", shuttle, "--cost", "mine", status=1).stderr
    )


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        ([("S1", "007")], "solver 'mine' from vendor 2.0 gave an illegal plan"),
        ([("S1", "007")], "S1 ends at B with no way to A"),
        ("exit(0)", "solver 'mine' from vendor 2.0 failed: SystemExit"),
        ([("D1", "007"), ("D1", "7")], "D1 is absent"),
        ([("S1", "8")], "unknown or cancelled work drive 8"),
        ("1 / 0", "solver 'mine' from vendor 2.0 failed: ZeroDivisionError"),
    ],
)
@first_case_usually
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


@pytest.mark.parametrize(
    ("term", "message"),
    [
        ("PerTask('odd', lambda held: float('nan'))", ": term 'odd' gave nan for task 007 (drive)"),
        (
            "PerDuty('odd', lambda duty: float('inf'))",
            ": term 'odd' gave inf for duty S1; expected a cost from 0",
        ),
        ("PerUncovered('odd', lambda task: -1)", ": term 'odd' gave -1 for task 007"),
        (
            "PerConnection('odd', lambda way: None)",
            ": term 'odd' failed on a connection from A to A: TypeError",
        ),
        (
            "PerTask('odd', lambda held: 1, group_by=lambda duty: [])",
            ": term 'odd' gave no group for duty S1",
        ),
        ("ByEnd('odd', lambda duty: [After(float('nan'))])", ": term 'odd' gave After("),
        ("ByLength('odd', lambda duty: [Before(60)])", ": term 'odd' gave Before("),
        ("WholeDuty('odd', lambda worked: {}['key'])", ": term 'odd' failed on duty S1 with 007 7: KeyError"),
        ("'odd'", ": expected terms with names, not 'odd'"),
        ("1 / 0", " failed: ZeroDivisionError"),
    ],
)
@first_case_usually
def test_a_term_that_misbehaves_is_named_with_its_model(crewplug, install, shuttle, term, message):
    install(COST, TERM=term)
    error = crewplug("run", shuttle, "--cost", "minimal-change", "--cost", "mine", status=1).stderr
    assert error.splitlines()[-1].startswith(f"error: cost 'mine' from vendor 2.0{message}")
    assert not Path("out").exists()


@pytest.mark.parametrize(
    "values", ["np.full(len(model.cost), np.nan)", "np.zeros(len(model.cost))", "None", "[1]"]
)
@first_case_usually
def test_a_back_end_that_misbehaves_is_named_and_not_its_solver(crewplug, install, example, values):
    install(BACKEND, VALUES=values)
    last = crewplug("run", example, "--backend", "mine", "--now", "14:10", status=1).stderr.splitlines()[-1]
    assert last.startswith("error: backend 'mine' from vendor 2.0: ")


def test_an_adapter_that_fails_to_detect_stops_nothing_else(crewplug, install, shuttle):
    install(ADAPTER, READ="None", DETECT="1 / 0")
    assert "adapter 'mine' from vendor 2.0 failed: ZeroDivisionError" in crewplug("run", shuttle).stderr
    assert (
        "expected a Schedule, not NoneType" in crewplug("run", shuttle, "--adapter", "mine", status=1).stderr
    )


def test_a_blank_that_an_adapter_let_through_is_refused(crewplug, install, shuttle):
    tables = "tasks=LAYOUTS['tasks'].table([{'task_id': 'T'}]), duties=None, assignments=None"
    install(ADAPTER, READ=f"Schedule({tables})", DETECT="False")
    (shuttle / "changes.csv").unlink()
    error = crewplug("run", shuttle, "--adapter", "mine", status=2).stderr
    assert "column from_location: expected a value in the adapter's tasks" in error


def test_a_vendors_rule_binds_a_run_and_is_listed_by_check(crewplug, install, shuttle):
    install(COST, TERM="ByEnd('curfew', lambda duty: [After(parse_time('10:00'))], hard=True)")
    costs = ("--cost", "minimal-change", "--cost", "mine")
    assert (
        "D1 may not end at 10:20 (curfew, by 20 min)" in crewplug("check", shuttle, *costs, status=3).stdout
    )
    crewplug("run", shuttle, *costs)
    assert (summary()["uncovered"], summary()["status"]) == (2, "optimal")


def test_options_that_a_validator_transforms_reach_the_next_run(crewplug, install, shuttle):
    hours = "Annotated[float, BeforeValidator(lambda text: len(text))] = 1"
    install(
        f"from typing import Annotated\nfrom pydantic import BeforeValidator\n{NIGHT}",
        NAME="mine",
        VERSION=1,
        **{"float = 1": hours},
    )
    (shuttle / "crewplug.toml").write_text("[cost]\nmodels = ['minimal-change', 'mine']\nmine.each = 'xxx'")
    crewplug("run", shuttle)
    crewplug("run", "out", "--out", "next")
    crewplug("repeat", 1, "--out", "again")
    assert summary("again")["cost_by_term"]["early"] == 3


@pytest.mark.parametrize(
    ("allowed", "refusal"),
    [
        ("[]", "`plugins` does not list vendor"),
        ("['vendor==1.9']", "`plugins` allows only version 1.9"),
        ("['Vendor == 2.0']", None),
        ("['vendor', 'crewplug']", None),
    ],
)
@thorough
def test_an_allow_list_decides_what_is_even_imported(crewplug, install, shuttle, allowed, refusal):
    install(f"open('imported', 'w').close()\n{NIGHT}", NAME="mine", VERSION=1)
    Path("crewplug.toml").write_text(f"input = 'shuttle'\nplugins = {allowed}\n[cost.mine]\neach = 2")
    (shuttle / "crewplug.toml").write_text("plugins = ['vendor']")  # an input cannot widen the list
    crewplug("run")
    crewplug("run", shuttle)
    result = crewplug("run", "--cost", "mine", status=1 if refusal else 0)
    assert ("barred" in crewplug("plugins").stdout) == bool(refusal) != Path("imported").exists()
    assert not refusal or f"plugin 'mine' from vendor 2.0 is not allowed: {refusal}" in result.stderr


def test_a_mistyped_name_in_the_allow_list_is_reported(crewplug, install, shuttle, monkeypatch):
    install(NIGHT, NAME="mine", VERSION=1)
    monkeypatch.setenv("CREWPLUG_PLUGINS", "vendr")
    assert "no such distribution is installed; the nearest is 'vendor'" in crewplug("run", shuttle).stderr


@pytest.mark.parametrize(
    ("offer", "words", "uncovered"),
    [
        ("job.offer(lambda: best)", "its last plan is taken", 0),
        ("pass", "the time limit came before the solver had a plan", 2),
    ],
)
def test_a_solver_that_never_returns_does_not_hold_up_the_night(
    crewplug, install, shuttle, monkeypatch, offer, words, uncovered
):
    install(HANGING, OFFER=offer)
    monkeypatch.setattr("crewplug.pipeline.stages.supervision._SECONDS_AFTER_LIMIT", 0.1)
    monkeypatch.setattr(
        "crewplug.pipeline.stages.supervision._SECONDS_FOR_ANY_PLAN", 0.1 if uncovered else 600
    )
    error = crewplug("run", shuttle, "--solver", "mine", "--time-limit", 0.1).stderr
    assert "solver=mine" in next(line for line in error.splitlines() if words in line)
    assert (summary()["uncovered"], summary()["stop_reason"]) == (uncovered, "time_limit")


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"entry_points.txt": b"[crewplug]\nstale = stale\n"}, "plugin 'stale' from a package in"),
        ({"entry_points.txt": b"[crewplug]\nstale = stale\n", "METADATA": b"\xff"}, "METADATA is missing or"),
        ({"entry_points.txt": b"[crewplug]\nstale\n"}, "its entry_points.txt is damaged"),
    ],
)
def test_a_half_removed_plugin_is_named_and_stops_nothing(crewplug, install, shuttle, here, files, words):
    install(NIGHT, NAME="mine", VERSION=1)
    (remains := here / "site" / "vendor-1.0.dist-info").mkdir()
    for name, content in files.items():
        (remains / name).write_bytes(content)
    assert words in crewplug("run", shuttle, "--cost", "minimal-change", "--cost", "mine").stderr
    assert summary()["cost"] == 341
    assert "failed" in crewplug("plugins").stdout


def test_two_threads_that_load_plugins_at_once_both_get_them_all(install):
    install(f"import time\ntime.sleep(0.05)\n{NIGHT}", NAME="mine", VERSION=1)  # so that the loads overlap
    with ThreadPoolExecutor(2) as pool:
        one, other = pool.map(Plugins.installed, [None, None])
    assert one.failures == other.failures == []
    assert list(map(str, one.entries)) == list(map(str, other.entries))
    assert one.get(CostModel, "mine").summary == "early work"


def test_a_plugin_that_is_installed_between_two_loads_is_found(install, here):
    install(NIGHT, NAME="mine", VERSION=1)
    assert "later" not in {model.name for model in Plugins.installed().usable(CostModel)}
    site = here / "site"
    stamps = site.stat()
    (site / "later_plugin.py").write_text((site / "vendor_plugin.py").read_text().replace("mine", "later"))
    (site / "vendor-2.0.dist-info" / "entry_points.txt").write_text("[crewplug]\nlater = later_plugin\n")
    # Python lists a folder again only if its time has changed, and some file systems count in whole seconds.
    os.utime(site, ns=(stamps.st_atime_ns, stamps.st_mtime_ns))
    assert "later" in {model.name for model in Plugins.installed().usable(CostModel)}
    del sys.modules["later_plugin"]
