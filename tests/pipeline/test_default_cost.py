"""Cost models that give a plan no reason to cover its tasks."""

import json
import tomllib
from pathlib import Path

import pytest

from support.files import rows, summary, write_files
from support.plugins import NIGHT
from support.seeds import thorough


def models_written(out="out"):
    return tomllib.loads(Path(out, "crewplug.toml").read_text())["cost"]["models"]


def models_stored(crewplug):
    query = "SELECT settings, list(p.name ORDER BY p.name) AS names FROM runs JOIN plugins p USING (run_id)"
    (run,) = json.loads(
        crewplug("sql", f"{query} WHERE kind = 'cost' GROUP BY ALL", "--format", "json").stdout
    )
    models = json.loads(run["settings"])["cost"]["models"]
    assert sorted(models) == run["names"]
    return models


@pytest.mark.parametrize(("model", "cost"), [("long-overtime", 340), ("mine", 341)])
def test_an_addition_that_is_named_alone_goes_beside_the_default(crewplug, install, shuttle, model, cost):
    install(NIGHT, NAME="mine", VERSION=1)
    assert "added the cost model minimal-change" in crewplug("run", shuttle, "--cost", model).stderr
    assert (summary()["cost"], summary()["uncovered"], summary()["status"]) == (cost, 0, "optimal")
    assert models_written() == models_stored(crewplug) == ["minimal-change", model]


@thorough
def test_a_batch_adds_the_default_with_the_jobs_own_weights(crewplug, shuttle):
    job = 'input = "shuttle"\ncost.models = ["long-overtime"]\ncost.weights.standby_used = 50'
    Path("jobs.toml").write_text(f"[[job]]\n{job}")
    assert crewplug("batch", "jobs.toml").stderr.count("added the cost model minimal-change") == 1
    assert rows("batch/comparison.csv", "status", "cost") == [("optimal", "190")]
    assert models_written("batch/shuttle") == models_stored(crewplug) == ["minimal-change", "long-overtime"]


def test_prices_for_only_some_tasks_go_beside_the_default(crewplug, shuttle):
    tasks = "task_id,from_location,to_location,start,end,vehicle,cancellation_cost\n"
    write_files(shuttle, tasks=f"{tasks}007,A,B,08:00,09:00,V,\n7,B,A,09:10,10:10,V,5\n")
    crewplug("run", shuttle, "--cost", "cancellations")
    assert (summary()["cost"], models_written()) == (340, ["minimal-change", "cancellations"])


def test_planning_adds_its_own_default(crewplug, install, shuttle):
    install(NIGHT, NAME="mine", VERSION=1)
    day = write_files(Path("day"), tasks=(shuttle / "tasks.csv").read_text(), bases="location_id\nA\n")
    assert "added the cost model duty-pay" in crewplug("run", day, "--cost", "mine").stderr
    assert (summary()["cost"], summary()["uncovered"]) == (1000 + 155 + 1, 0)


@pytest.mark.parametrize(("model", "section"), [("minimal-change", "weights"), ("tram", "tram")])
def test_a_weight_of_nothing_for_uncovered_tasks_is_kept_with_a_warning(crewplug, shuttle, model, section):
    assert "uncovered" not in crewplug("run", shuttle, "--cost", model).stderr.replace("uncovered=", "")
    (shuttle / "crewplug.toml").write_text(f"[cost.{section}]\nuncovered = 0")
    said = crewplug("run", shuttle, "--cost", model).stderr
    assert "it costs nothing to leave these tasks uncovered, so even an optimal plan may: 007, 7" in said
    assert (summary()["cost"], models_written()) == (0, [model])
