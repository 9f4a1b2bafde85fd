"""The checker's reading of each rule and weight, at the minute where the answer turns."""

import importlib.util
from dataclasses import replace

import pytest
import tomli_w

from crewplug.api import LAYOUTS, format_time, write_table
from crewplug.inputs.changes.applying import problem_of
from crewplug.model.checker.forced_breaches import legal_finish
from crewplug.model.checker.plan import review_duty, review_plan
from crewplug.model.rules.options import CORE_RULES
from crewplug.testing._enumeration import cost_of, is_legal, reviews
from crewplug.testing._random_days import random_day
from crewplug_plugins.costs.minimal_change import Weights
from support.build import build, change, default_terms, duty, task, work_of
from support.random_problems import random_bans, random_problem

TASKS = [
    "T1 A B 08:00 09:00 V",
    "T2 B A 09:05 10:00 V",
    "T3 B A 09:20 10:00 W",
    "T4 C A 09:30 10:00",
    "T5 A B 10:30 11:00",
]
TAXIS = [("B", "C", 30), ("B", "A", 40), ("A", "B", 40)]


def judge(work, crew="D A A 07:45 12:00", **settings):
    problem = build(TASKS, [crew], **{"transfers": TAXIS} | settings)
    return review_duty(
        problem, default_terms(problem), next(iter(problem.duties.values())), work_of(problem, work)
    )


def broken(review):
    return [(breach.rule, breach.minutes) for breach in review.breaches if not breach.excuse]


@pytest.mark.parametrize(
    ("work", "rule", "limit", "one_worse", "others"),
    [
        ("T1 T3", "min_connection", 20, 21, {}),
        ("T1 T2", "max_without_break", 145, 144, {}),
        ("T1 T2", "max_duty", 145, 144, {}),
        ("T1 T2", "max_early_start", 10, 9, {"sign_on": 25}),
        ("T1 T2", "max_overtime", 5, 4, {"sign_off": 125}),
        ("T1 T2", "sign_on", 15, 16, {"fixed_start": True}),
    ],
)
def test_a_limit_binds_at_its_last_minute(work, rule, limit, one_worse, others):
    assert broken(judge(work, **{rule: limit}, **others)) == []
    assert broken(judge(work, **{rule: one_worse}, **others)) == [(rule, 1)]


def test_staying_on_the_vehicle_needs_no_time():
    assert broken(judge("T1 T2", min_connection=60)) == []


def test_a_transfer_includes_the_connection_and_runs_one_way():
    assert broken(judge("T1 T4", min_connection=60)) == []
    assert broken(judge("T1 T4", transfers=[("B", "C", 31)])) == [("transfer", 1)]
    assert broken(judge("T1 T4", transfers=[("C", "B", 5)])) == [("transfer", None)]


@pytest.mark.parametrize(
    ("work", "settings", "rests"),
    [
        ("T1 T3", {"min_break": 20}, True),
        ("T1 T3", {"min_break": 21}, False),
        ("T1 T3", {"min_break": 20, "no_canteen": "B"}, False),
        ("T1 T4", {}, False),
        ("T1 T4", {"transfer_is_break": True}, True),
        ("T1", {}, False),
        ("T1", {"transfer_is_break": True}, True),
    ],
)
def test_what_counts_as_a_break(work, settings, rests):
    review = judge(work, breaks=[{"over": 60, "count": 1}], **settings)
    assert broken(review) == ([] if rests else [("breaks", None)])


def test_a_standby_does_not_start_before_plan():
    assert broken(judge("T1 T2", "S A A 07:50 12:00")) == [("max_early_start", 5)]


def test_a_driver_needs_qualifications_except_to_ride_or_to_keep_a_task():
    tasks = [task(TASKS[0], requires=["x"]), *TASKS[1:]]
    problem = build(
        tasks,
        ["D1 A A 07:45 12:00 T1 T2", "D2 A A 07:45 12:00", duty("D3 A A 07:45 12:00", qualifications=["x"])],
    )
    verdicts = {
        (name, work): broken(review_duty(problem, (), problem.duties[name], work_of(problem, work)))
        for name, work in (("D1", "T1 T3"), ("D2", "~T1 T3"), ("D3", "T1 T3"), ("D2", "T1 T3"))
    }
    assert {case: found for case, found in verdicts.items() if found} == {
        ("D2", "T1 T3"): [("qualification", None)]
    }


def test_every_weight_is_counted():
    review = judge("T1 ~T4 T5", "S A A 07:00 11:30")
    charges = {
        "changed_duty": 100,
        "standby_used": 200,
        "new_task": 60,
        "vehicle_change": 20,
        "transfer": 120,
    }
    assert review.charges == charges | {"uncovered": 0, "overtime_minute": 3 * 20}


def test_a_day_off_costs_the_change_alone():
    review = judge("", "S A B 07:45 12:00 T1")
    assert (cost_of(review), broken(review)) == (100, [])


def test_an_unchanged_duty_is_free_and_its_breach_is_reported():
    review = judge("T1 T3", "D A A 07:45 12:00 T1 T3", min_connection=25)
    assert (review.changed, cost_of(review)) == (False, 0)
    assert [(b.rule, b.minutes, b.excuse) for b in review.breaches] == [("min_connection", 5, "unchanged")]


def test_a_change_to_its_task_makes_a_duty_changed():
    review = judge("T1 T2", "D A A 07:45 12:00 T1 T2", changes=[change("modify", "T2", end="10:01")])
    assert (review.changed, cost_of(review)) == (True, 100)


def test_now_freezes_the_past_and_holds_back_transfers():
    crew = "D A A 07:45 12:00 T1 T2"
    assert ("now", None) in broken(judge("T3", crew, now="08:01"))
    assert broken(judge("T1 T4", crew, now="09:00")) == []
    assert broken(judge("T1 T4", crew, now="09:02")) == [("transfer", 2)]
    assert judge("T1", crew, now="09:04").activities[-1].end == (9 * 60 + 4 + 40 + 10) * 60


def test_a_duty_that_has_ended_takes_no_more_work():
    assert broken(judge("T1 T3", "D A A 07:45 09:10 T1", now="09:10", max_overtime=90)) == [("now", None)]


def test_a_breach_before_now_is_reported_and_blocks_nothing():
    review = judge("T1 T3 T5", "D A A 07:45 12:00 T1 T3", now="09:30", min_connection=25)
    assert [(b.rule, b.excuse) for b in review.breaches] == [("min_connection", "past")]


def plan_violations(problem, **work):
    plan = {name: work_of(problem, text) for name, text in work.items()}
    return [(breach.duty_id, breach.rule) for breach in review_plan(problem, (), plan).violations]


def test_a_task_has_one_driver_and_riders_need_one():
    problem = build(TASKS, ["D1 A A 07:45 12:00 T1 T2", "D2 A A 07:45 12:00 ~T1 T3"])
    assert plan_violations(problem, D1="T1 T2", D2="T1 T3") == [("D1", "one_driver"), ("D2", "one_driver")]
    assert plan_violations(problem, D2="~T1 T3") == [("D2", "riding")]
    assert plan_violations(problem, D9="T1 T2") == [("D9", "absent")]


def test_a_breach_is_forced_only_where_no_legal_finish_is_left():
    tasks = [*TASKS[:2], task(TASKS[2], requires=["x"])]
    duties = ["D1 A A 07:45 12:00 T1 T2", "D2 B A 09:05 12:00 T3"]
    problem = build(tasks, duties, [change("cancel", "T2")], now="08:30")
    assert plan_violations(problem, D1="T1", D2="T3") == [("D1", "transfer")]
    assert plan_violations(problem, D1="T1") == []


def test_no_change_forces_a_driver_to_drive_past_the_limits():
    problem = build(TASKS, ["D1 A A 07:45 09:15 T1 T2"], [change("modify", "T2", end="10:30")], now="08:30")
    assert plan_violations(problem, D1="T1 T2") == [("D1", "max_overtime")]


@pytest.mark.parametrize("seed", range(30))
def test_the_checker_agrees_with_the_referee(seed, shared, here):
    spec = importlib.util.spec_from_file_location("referee", shared / "tools" / "referee.py")
    referee = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(referee)
    schedule, rules, now = random_day(seed, with_seconds=False)
    # The referee takes a `modify` that changes nothing for a disruption.
    ends = {(row["task_id"], row["to_location"]) for row in schedule.tasks.to_pylist()}
    changes = (row for row in schedule.changes.to_pylist() if (row["id"], row["to_location"]) not in ends)
    schedule = replace(schedule, changes=LAYOUTS["changes"].table(changes))
    for name in ("tasks", "duties", "assignments", "locations", "transfers", "changes"):
        write_table(getattr(schedule, name), LAYOUTS[name], here / f"{name}.csv")
    config = {"rules": rules.model_dump(include=set(CORE_RULES)), "cost": {"weights": Weights().model_dump()}}
    (here / "crewplug.toml").write_text(tomli_w.dumps(config | ({"now": format_time(now)} if now else {})))
    case, problem = referee.Case(here), problem_of(schedule, rules, now)
    for crew in (crew for crew in problem.duties.values() if not crew.absent):
        for review in reviews(problem, default_terms(problem), crew):
            if review.changed and any(breach.excuse for breach in review.breaches):
                continue  # the referee does not know the excuses
            try:
                cost = case.cost(case.duties[crew.id], [(task.id, role) for task, role in review.work])
            except referee.Illegal:
                cost = None
            assert cost == (cost_of(review) if is_legal(review) else None), review


def test_a_legal_finish_is_found_exactly_where_enumeration_finds_one():
    outcomes = set()
    for seed in range(60):
        problem, terms = random_problem(seed), random_bans(seed) if seed % 2 else []
        driven = {task for task in problem.tasks.values() if (task.rank + seed) % 3 == 0}
        for entry in (
            entry for entry in problem.duties.values() if problem.past(entry.work) and not entry.absent
        ):
            # As if disrupted, so that its own work gets no excuse for being unchanged.
            changed = replace(entry, disrupted=True)
            finishes = {
                review.work
                for review in reviews(problem, terms, changed)
                if is_legal(review)
                and all(
                    (role == "ride") == (t in driven) for t, role in review.work if t.start >= problem.now
                )
            }
            found = legal_finish(problem, terms, changed, driven)
            assert found in finishes if finishes else found is None
            outcomes.add(found and len(found) > len(problem.past(entry.work)))
    assert outcomes == {None, False, True}
