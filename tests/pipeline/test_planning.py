"""Planning from scratch as users meet it."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from crewplug.api import PluginError, WholeDuty
from crewplug.config.loading import load_config
from crewplug.engine.planning_parameters import SEARCH
from crewplug.engine.search import planning_search
from crewplug.model.planning.freight import Freight
from crewplug.model.rules.bases import Bases
from crewplug.pipeline.stages.reading import read
from crewplug.testing._random_weeks import random_timetable
from crewplug_plugins.costs import duty_pay
from support.files import ROOT, rows, snapshot, summary, write_files
from support.manual import follow
from support.planning import plan, random_pay
from support.plugins import SOLVER
from support.seeds import first_case_usually, thorough

TASKS = "task_id,from_location,to_location,start,end,requires\nout,A,B,08:00,09:00,\nback,B,A,09:30,10:30,\n"


@pytest.fixture
def freight(here):
    return Path(shutil.copytree(ROOT / "examples" / "freight", here / "freight"))


def edit(file, old, new):
    text = file.read_text() if file.exists() else ""
    assert old in text
    file.write_text(text.replace(old, new) if old else text + new)


def test_the_papers_example_saves_1800_when_integrated(crewplug, freight):
    crewplug("run", freight, "--solver", "cg")
    assert (summary()["cost"], summary()["planning"]["duties"]) == (4000, 4)
    said = crewplug("run", freight).stdout
    figures = summary()["planning"]
    assert (summary()["cost"], figures["duties"], figures["model_bound"]) == (2200, 2, pytest.approx(2200))
    assert figures["sequential"] == {
        "cost": 4000,
        "lower_bound": pytest.approx(4000),
        "duties": 4,
        "uncovered": 0,
    }
    assert (summary()["lower_bound"], summary()["status"]) == (None, "feasible")
    assert "Moving 2 demands saves 1,800" in said
    late = [
        row for row in rows("out/departures.csv", "demand_id", "slot_id", "start") if row[0] == "late-east"
    ]
    assert late == [("late-east", "AB-17", "17:00"), ("late-east", "BC-19", "19:00")]


@thorough
@pytest.mark.parametrize("page", ["planners/planning.md", "planners/freight.md"])
def test_the_manuals_examples_print_what_they_show(here, page):
    assert "Planned 2 duties." in follow(page, here)[-1]


def test_new_duties_are_an_input_for_a_repair(crewplug, freight):
    crewplug("run", freight)
    crewplug("check", "out")
    write_files(Path("out"), changes="action,id\nabsent,A-001\n")
    crewplug("run", "out", "--out", "repaired")
    figures = summary("repaired")
    assert (figures["uncovered"], figures["planning"], figures["cost"]) == (4, None, 40_000)


def test_a_duty_across_the_cycles_end_is_an_input_too(crewplug, here):
    tasks = "task_id,from_location,to_location,start,end\nout,A,B,23:00,24:00\nback,B,A,00:30,01:30\n"
    day = write_files(here / "day", tasks=tasks + "also,A,B,22:00,23:00\n", bases="location_id\nA\n")
    (day / "crewplug.toml").write_text("[rules.planning]\ncycle_days = 1")
    crewplug("run", day)
    assert (summary()["uncovered"], summary()["status"]) == (0, "optimal")
    assert ("back", "24:30") in rows("out/tasks.csv", "task_id", "start")
    crewplug("check", "out")


def test_a_schedule_with_duties_can_be_planned_afresh(crewplug, example):
    write_files(example, bases="location_id\nCEN\n")
    edit(
        example / "crewplug.toml",
        "",
        "\n[rules.planning]\nfrom_scratch = true\nleave_unreachable = true\n[cg]\npatience = 0\n",
    )
    (example / "changes.csv").unlink()
    crewplug("run", example, "--export", "hastus")
    assert summary()["planning"]["duties_by_base"]["CEN"] > 10
    crewplug("check", "out")


def test_the_store_brings_a_plan_from_scratch_back(crewplug, freight):
    crewplug("run", freight)
    crewplug("export", 1, "--out", "again")
    assert snapshot("again") == snapshot("out")
    assert "same" in crewplug("repeat", 1, "--out", "repeated").stdout
    crewplug("run", freight, "--solver", "cg")
    assert json.loads(crewplug("diff", 1, 3, "--json").stdout)["departures"]["late-east/1"] == [
        "17:00",
        "21:00",
    ]


def test_a_converted_input_plans_the_same(crewplug, freight):
    crewplug("convert", freight, "--export", "parquet", "--out", "converted")
    crewplug("run", "converted", "--solver", "integrated")
    assert summary()["cost"] == 2200


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        ("demands.csv", "A|B|C,13:00,16:00", "A|B|C,14:00,16:00", "none leaves A for B then"),
        ("demands.csv", "A|B|C,13:00,16:00", "A|B|C,13:00,15:30", "the earliest arrival is 16:00"),
        (
            "demands.csv",
            "late-east,A|B|C,17:00,24:00",
            "late-east,A|B|C,13:00,16:00",
            "early-east and late-east share one",
        ),
        ("demands.csv", "late-west,C|B|A", "late-west,C|B", "engines cannot balance"),
        ("demands.csv", "late-west", "late-east", "is a repeat"),
        ("engines.csv", ",2", ",1", "1 more of type electric would do"),
        ("engines.csv", ",2", ",0", "no engine of a type that can haul it"),
        ("bases.csv", "B\n", "Z\n", "expected a place of the input"),
        (
            "bases.csv",
            "location_id\nA\nB\nC",
            "location_id,min_duties\nA,9\nB,\nC,",
            "column min_duties, value 'A': no plan",
        ),
        ("rule_sets.csv", "", "base,max_duty\nZ,400", "expected a location_id from bases"),
        ("crewplug.toml", "max_duty = 480", "max_duty = 100", "no base has a way to A and back from B"),
        (
            "crewplug.toml",
            "max_crew = 2",
            "meal = 200\nmax_before_meal = 10",
            "a rule on breaks, meals or driving",
        ),
        ("crewplug.toml", "max_crew", "max_crow", "the nearest known one is 'rules.planning.max_crew'"),
        (
            "crewplug.toml",
            "integrated",
            "tabu",
            "'tabu' cannot plan from scratch, which this input needs; choose from cg",
        ),
        ("crewplug.toml", "hour = 0", "countries = { DK = 2 }", "expected a country from locations"),
    ],
)
@first_case_usually
def test_input_that_cannot_work_is_named_with_the_cause(crewplug, freight, file, old, new, words):
    edit(freight / file, old, new)
    assert words in crewplug("run", freight, status=2).stderr
    assert not Path("out").exists()


def test_a_task_that_no_base_can_drive_is_refused_or_left(crewplug, here):
    day = write_files(here / "day", tasks=TASKS + "steam,A,A,12:00,13:00,steam\n", bases="location_id\nA\n")
    assert (
        "tasks.csv, row 4, value 'steam': no duty can drive it, since no base holds steam"
        in crewplug("run", day, status=2).stderr
    )
    (day / "crewplug.toml").write_text("[rules.planning]\nleave_unreachable = true")
    crewplug("run", day)
    assert (rows("out/uncovered.csv", "task_id"), summary()["status"]) == ([("steam",)], "optimal")


def test_an_illegal_plan_from_scratch_is_not_written(crewplug, install, here):
    source = SOLVER.replace("solve=solve", "solve=solve, plans=True").replace(
        "stop_reason", "bases={'D': 'A'}, stop_reason"
    )
    install(source, PLAN=[("D", "out")], BOUND=None)
    day = write_files(here / "day", tasks=TASKS, bases="location_id\nA\n")
    assert "D has no way from B to A" in crewplug("run", day, "--solver", "mine", status=1).stderr


def test_a_term_on_whole_duties_is_refused_by_name():
    with pytest.raises(PluginError, match="'fatigue'"):
        plan(random_timetable(0), [*random_pay(0), WholeDuty("fatigue", lambda worked: 1)])


def generated(folder, *flags):
    subprocess.run(
        [sys.executable, ROOT / "examples" / "freight_week.py", folder, *map(str, flags)], check=True
    )
    config = load_config({"input": Path(folder)}, {})
    problem = read(config).problem
    return problem, list(duty_pay.terms(problem, config.options(duty_pay.MODEL)))


@thorough
def test_the_generator_has_the_sizes_of_the_papers_table():
    problem, _ = generated("week", "--demands", 228, "--engines", 30)
    freight = Freight(problem)
    assert (len(freight.demands), sum(engine.fleet for engine in freight.engines.values())) == (228, 30)
    assert sum(len(demand.route) - 1 for demand in freight.demands.values()) == pytest.approx(1214, rel=0.02)
    assert len({base.country for base in Bases(problem).by_id.values()}) == 3


def test_dives_and_lns_alone_plan_a_week_and_threads_change_nothing(monkeypatch):
    """Large problems get no branching, and their pricing subproblems are solved on several threads."""
    monkeypatch.setattr(planning_search, "SEARCH", SEARCH._replace(root_rounds=50, branching_most_rows=0))
    problem, terms = generated("week", "--demands", 8, "--engines", 3, "--window", 3, "--parking")
    (solution, found), (again, _) = (
        plan(problem, terms, integrate=True, patience=1, threads=n) for n in (1, 2)
    )
    assert (found.violations, found.uncovered) == ([], [])
    assert (
        solution.model_bound
        <= solution.timetable_bound
        <= found.cost + 1e-6
        < solution.sequential.timetable_bound
    )
    assert found.cost < 1.02 * solution.timetable_bound
    assert (again.assignments, again.departures) == (solution.assignments, solution.departures)
