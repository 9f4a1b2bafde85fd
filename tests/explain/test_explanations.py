"""Reasons, remedies and causes, and a planner's questions."""

from dataclasses import replace
from pathlib import Path

import pytest

from crewplug.api import LAYOUTS, Clock, Problem, Solution
from crewplug.config.loading import load_config
from crewplug.model.causes import describe_repair
from crewplug.model.checker.plan import review_plan
from crewplug.model.problem import variant_of
from crewplug.model.summary import summarise
from crewplug.model.work import Step, read_work
from crewplug.pipeline.past import RestoredRun
from crewplug.pipeline.stages.explaining import explained
from crewplug.testing._enumeration import is_legal, reviews
from support.build import build, change, default_terms, solve, task, work_of
from support.files import rows, summary
from support.random_problems import random_problem
from support.seeds import seeds, thorough

FACTS = {"default_rules": [], "adapter": "", "solver": "", "seed": 0, "seconds": 0}


def explain(problem, plan=None, seconds=600, **weights):
    """Of the solver's plan, or of a given one that the time limit is said to have cut short."""
    terms = default_terms(problem, **weights)
    solution, review = solve(problem, terms)
    if plan is not None:
        review = review_plan(problem, terms, {name: work_of(problem, text) for name, text in plan.items()})
        solution = Solution(assignments=None, lower_bound=None, stop_reason="time_limit")
    figures = summarise(problem.schedule, problem, review, solution, False, **FACTS)
    result = replace(describe_repair(problem.schedule, problem, review), summary=figures)
    return explained(result, problem, terms, Clock(seconds))


def reasons(result):
    return [(row["task_id"], row["reason"], row["proven"]) for row in result.explanations.to_pylist()]


def check_remedy(problem, plan, remedy):
    """Grant it as a user would, in the tables and the rules, and check the plan from nothing."""
    grants = dict(grant.partition("=")[::2] for grant in remedy["grants"] or ())
    rules = {rule: getattr(problem.rules, rule) + int(minutes) for rule, minutes in grants.items() if minutes}
    everything = sorted({name for held in problem.tasks.values() for name in held.requires})
    duties = [
        row | {"qualifications": everything}
        if "qualification" in grants and row["duty_id"] == remedy["duty_id"]
        else row
        for row in problem.schedule.duties.to_pylist()
    ]
    if "standby" in grants:
        base = remedy["duty_id"].removeprefix("standby-")
        start, _, end = (word.rstrip(",") for word in remedy["remedy"].rpartition(" from ")[2].split()[:3])
        places = {"start_location": base, "end_location": base, "qualifications": everything}
        duties.append(
            {"duty_id": remedy["duty_id"], "kind": "standby"}
            | places
            | {key: task(f"t A A {start} {end}")[key] for key in ("start", "end")}
        )
    granted = Problem(
        replace(problem.schedule, duties=LAYOUTS["duties"].table(duties)),
        problem.rules.model_copy(update=rules | ({"breaks": ()} if "breaks" in grants else {})),
        problem.now,
        [duty.id for duty in problem.duties.values() if duty.disrupted],
    )
    before = read_work(plan, granted.tasks)
    work = work_of(granted, remedy["work"].replace("(", "~").replace(")", ""))
    old, new = (review_plan(granted, (), found) for found in (before, before | {remedy["duty_id"]: work}))
    # Raising a rule for all may give a driver in a forced breach a legal way home.
    assert {breach.duty_id for breach in new.violations} <= {breach.duty_id for breach in old.violations} - {
        remedy["duty_id"]
    }
    assert set(new.uncovered) <= set(old.uncovered) - {granted.tasks[remedy["task_id"]]}


def test_a_task_out_of_reach_has_its_rule_and_minutes_and_ranked_remedies():
    problem = build(
        ["T1 A A 08:00 09:00", "T2 A A 10:00 10:32"], ["D1 A A 07:45 10:00 T1", "D2 A A 07:00 09:45"]
    )
    result = explain(problem)
    assert reasons(result) == [("T2", "unreachable", True)]
    assert (
        "D1 needs 12 more minutes of overtime (max_overtime)" in result.explanations["explanation"][0].as_py()
    )
    assert result.remedies["remedy"].to_pylist() == [
        "12 more minutes of overtime for D1",
        "27 more minutes of overtime for D2",
        "a standby at A from 09:45 to 10:42",
    ]


def test_a_missing_licence_is_a_remedy():
    result = explain(build([task("T1 A A 08:00 09:00", requires=["steam"])], ["S1 A A 07:00 12:00"]))
    assert result.remedies["remedy"].to_pylist() == [
        "permission to drive without the qualification steam for S1",
        "a standby at A from 07:45 to 09:10, who holds steam",
    ]


RIVALS = ["T1 A A 08:00 09:00", "T2 A A 08:30 09:30"]


def test_a_task_competes_with_named_tasks():
    result = explain(build(RIVALS, ["D1 A A 07:45 10:00 T1"]))
    assert reasons(result) == [("T2", "competes", True)]
    assert result.explanations["competes_with"].to_pylist() == [["T1"]]


def test_a_search_that_was_cut_short_is_the_reason():
    assert reasons(explain(build(RIVALS, ["D1 A A 07:45 10:00 T1"]), {"D1": "T1"})) == [
        ("T2", "search", False)
    ]
    result = explain(build(RIVALS, ["D1 A A 07:45 10:00 T1", "S1 A A 08:00 12:00"]), {"D1": "T1"})
    assert (reasons(result), result.remedies["remedy"][0].as_py()) == (
        [("T2", "search", True)],
        "give it to S1",
    )


def test_a_task_may_cost_less_to_leave_and_with_no_time_nothing_is_claimed():
    problem = build(RIVALS[:1], ["S1 A A 07:00 12:00"])
    assert reasons(explain(problem, uncovered=50)) == [("T1", "too_dear", True)]
    assert reasons(explain(problem, seconds=0, uncovered=50)) == [("T1", "unexamined", False)]


@pytest.mark.parametrize("seed", sorted({2, 15, *seeds(36)}))
def test_reasons_hold_against_enumeration_and_remedies_pass_the_checker(seed):
    problem = variant_of(random_problem(seed, further_rules=seed % 3 == 0), max_delay=0)
    result = explain(problem)
    legal = [
        review
        for duty in problem.duties.values()
        for review in reviews(problem, (), duty)
        if is_legal(review)
    ]
    assert len(result.explanations) == len(result.uncovered)
    for task_id, reason, _ in reasons(result):
        assert (reason == "unreachable") != any(
            Step(problem.tasks[task_id], "drive") in review.work for review in legal
        )
    for remedy in result.remedies.to_pylist():
        check_remedy(problem, result.schedule.assignments, remedy)


@thorough
def test_each_uncovered_task_of_a_real_day_has_a_reason_and_sound_remedies(crewplug, shared):
    crewplug("run", shared / "cases" / "regional-22", "--time-limit", 20)
    restored = RestoredRun.load(load_config({}, {}), None, {})
    result = restored.result()
    assert len(result.explanations) == summary()["uncovered"] >= 10
    assert "unexamined" not in result.explanations["reason"].to_pylist()
    assert set(result.remedies["task_id"].to_pylist()) == set(result.uncovered["task_id"].to_pylist())
    for remedy in result.remedies.to_pylist():
        check_remedy(restored.problem, result.schedule.assignments, remedy)


def test_a_changed_duty_serves_the_disruption_at_the_end_of_its_chain():
    tasks = ["T1 A A 06:00 07:00", "T2 A A 06:30 07:30", "T3 A A 12:00 13:00", "T4 A A 15:00 16:00"]
    duties = [
        "D1 A A 05:45 07:10 T1",
        "D2 A A 06:00 08:00 T2",
        "S1 A A 06:15 09:00",
        "D3 A A 11:45 16:10 T3 T4",
    ]
    as_read = build(tasks, duties).schedule
    changes = [change("absent", "D1"), change("cancel", "T4")]
    problem = build(tasks, duties, changes)
    found = describe_repair(
        replace(as_read, changes=LAYOUTS["changes"].table(changes)), problem, solve(problem)[1]
    )
    assert [
        tuple(row.values())
        for row in found.changed_duties.select(["duty_id", "tell_by", "explanation"]).to_pylist()
    ] == [
        ("D2", 20_700, "It serves the absence of D1."),
        ("S1", 22_500, "It serves the absence of D1, by trading work with D2."),
        ("D3", 46_800, "It serves the cancellation of T4."),
    ]


def test_explain_and_suggest_answer_from_the_store(crewplug, shuttle):
    crewplug("run", shuttle, "--absent", "S1")
    assert "1. a standby at A from 07:45 to 10:20: 007 7" in crewplug("explain", "007").stdout
    assert "No other duty can legally drive 7" in crewplug("suggest", "7").stdout
    (shuttle / "changes.csv").unlink()
    crewplug("run", shuttle)
    assert crewplug("suggest", "007").stdout.splitlines()[1].split() == ["S1", "+440", "-", "007", "(7)"]
    assert "D1 drives it" in crewplug("explain", "7").stdout
    assert "the nearest is '007'" in crewplug("explain", "0007", "--run", 1, status=2).stderr


def test_check_judges_a_planners_edit_against_the_run(crewplug, shuttle):
    crewplug("run", shuttle)
    assert rows("out/changed_duties.csv", "duty_id", "serves") == [("S1", "absent D1")]
    assert "0 violations" in crewplug("check", "out", "--run", 1).stdout
    Path("out/assignments.csv").write_text("duty_id,task_id,role\nS1,007,drive\n")
    said = crewplug("check", "out", "--run", 1, status=3).stdout
    assert "S1 ends at B with no way to A (transfer)" in said
    lines = [line.split() for line in said.splitlines()]
    assert ["uncovered", "0", "10,000", "+10,000"] in lines
    assert ["new_task", "40", "20", "-20"] in lines
