"""The minutes of service that a plan loses, and its stranded tasks."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from crewplug.model.losses import stranded_tasks
from support.build import build
from support.days import two_returns, work
from support.files import rows, summary, write_files
from support.seeds import thorough

RING = [
    "a A B 08:00 08:30 V",
    "b B C 08:30 09:00 V",
    "c C A 09:00 09:30 V",
    "d A B 09:30 10:00 V",
    "e B A 10:00 10:30 V",
]


@pytest.mark.parametrize(
    ("uncovered", "stranded"),
    [
        ("", {}),
        ("a", {"b": "a", "c": "a"}),
        ("abc", {}),
        ("b", {"c": "b", "d": "b"}),
        ("ad", {"b": "a", "c": "a", "e": "a"}),
        ("ae", {"b": "a", "c": "a"}),
    ],
)
def test_a_vehicle_stays_until_a_driven_task_leaves_from_there(uncovered, stranded):
    found = stranded_tasks(build(RING, []), set(uncovered))
    assert {task.id: cause.id for task, cause in found} == stranded


def test_a_task_that_starts_elsewhere_begins_a_new_chain():
    assert not list(stranded_tasks(build(["a A B 08:00 08:30 V", "b C A 09:00 09:30 V"], []), {"a"}))


def test_the_run_lists_what_is_stranded_and_so_does_its_export(crewplug):
    duties = "duty_id,start_location,end_location,start,end\nD1,A,B,05:45,07:00\nD2,B,A,06:45,11:00\n"
    assignments = "duty_id,task_id,role\nD1,out1,drive\nD2,back1,drive\nD2,out2,drive\nD2,back2,drive\n"
    result = crewplug("run", two_returns(duties=duties, assignments=assignments), "--absent", "D1")
    assert [summary()[key] for key in ("uncovered", "uncovered_minutes", "stranded")] == [1, 50, 1]
    assert "That is 50 minutes of service." in result.stdout
    assert "back1  07:00-07:50  B to A: vehicle V stays at A, as out1 has no driver" in result.stdout
    crewplug("export", 1, "--out", "again")
    for folder in ("out", "again"):
        listed = rows(f"{folder}/stranded.csv", "task_id", "duty_id", "vehicle_at", "uncovered_task")
        assert listed == [("back1", "D2", "A", "out1")]


def test_the_minutes_show_when_a_repair_loses_more_service_and_a_price_prevents_it(crewplug, monkeypatch):
    day = write_files(
        Path("day"),
        tasks="task_id,from_location,to_location,start,end\n"
        "long,A,A,08:00,13:00\nfirst,A,A,08:00,09:00\nsecond,A,A,12:00,12:40\n",
        duties="duty_id,start_location,end_location,start,end\nD1,A,A,07:45,13:10\nD2,A,A,07:45,12:50\n",
        assignments="duty_id,task_id,role\nD1,long,drive\nD2,first,drive\nD2,second,drive\n",
    )
    crewplug("run", day, "--absent", "D2")
    assert (work(), summary()["uncovered_minutes"]) == ({"D1": "first second"}, 300)
    monkeypatch.setenv("CREWPLUG_COST__CANCELLATIONS__PER_MINUTE", "100")
    crewplug("run", day, "--absent", "D2", "--cost", "minimal-change", "--cost", "cancellations")
    assert (work(), summary()["uncovered_minutes"]) == ({"D1": "long"}, 100)


@thorough
def test_the_referee_counts_as_many_stranded_tasks(crewplug, shared):
    case = shared / "cases" / "regional-22"
    crewplug("run", case, "--time-limit", 3, "--export", "tables")
    verdict = subprocess.run(
        [sys.executable, shared / "tools" / "referee.py", case, "out"], capture_output=True
    )
    assert json.loads(verdict.stdout)["stranded"] == summary()["stranded"] > 0
