"""Each rule that is off by default: what the checker says, and what every solver then does."""

import pytest

from crewplug.api import InputError, Rules, parse_time
from crewplug.model.checker.plan import review_plan
from support.build import SOLVERS, build, change, default_terms, duty, plan_of, solve, task, work_of

SHUTTLE = ["T1 A B 08:00 09:00 V", "T2 B A 09:10 10:10 V"]
AWAY = "D1 A A 07:45 10:20 T1 T2"
STANDBY = "S1 A A 07:00 15:00"
ABSENT = [change("absent", "D1")]
every_solver = pytest.mark.parametrize("solver", SOLVERS)


def judge(problem, **work):
    plan = {entry.id: entry.work for entry in problem.duties.values()}
    plan |= {duty_id: work_of(problem, text) for duty_id, text in work.items()}
    return review_plan(problem, default_terms(problem), plan)


def broken(problem, **work):
    return [(breach.rule, breach.minutes) for breach in judge(problem, **work).violations]


@pytest.mark.parametrize(
    ("rules", "expected"),
    [
        ({"max_piece": 130}, []),
        ({"max_piece": 120}, [("max_piece", 10)]),
        ({"max_piece": 120, "min_connection": 10}, []),
        ({"duty_limits": [{"starts_before": "07:45", "max_duty": 150}]}, []),
        ({"duty_limits": [{"starts_before": "07:46", "max_duty": 150}]}, [("duty_limits", 5)]),
        ({"duty_limits": [{"starts_after": "07:45", "max_duty": 150}]}, []),
        ({"duty_limits": [{"starts_after": "07:44", "max_duty": 150}]}, [("duty_limits", 5)]),
        ({"duty_limits": [{"ends_after": "10:20", "max_duty": 100}]}, []),
        ({"duty_limits": [{"ends_after": "10:18", "max_duty": 100}]}, [("duty_limits", 2)]),
        ({"breaks": [{"over": 120, "count": 1}]}, [("breaks", None)]),
        ({"breaks": [{"over": 120, "count": 1}], "skippable_breaks": 1}, []),
        ({"breaks": [{"over": 120, "count": 2}], "skippable_breaks": 1}, [("breaks", None)]),
    ],
)
def test_limits_on_pieces_lengths_and_breaks(rules, expected):
    assert broken(build(SHUTTLE, [AWAY, STANDBY], ABSENT, **rules), S1="T1 T2") == expected


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ({"previous_end": "-03:15", "next_start": "21:20"}, []),
        ({"previous_end": "-03:00"}, [("min_rest", 15)]),
        ({"next_start": "21:00"}, [("min_rest", 20)]),
    ],
)
def test_rest_limits_the_start_and_the_end(cells, expected):
    standby = duty(STANDBY, **{name: parse_time(time) for name, time in cells.items()})
    assert broken(build(SHUTTLE, [AWAY, standby], ABSENT, min_rest=660), S1="T1 T2") == expected


def test_a_rider_signs_on_and_connects_more_quickly():
    tasks = [SHUTTLE[0], "T3 B A 09:05 10:00 W"]
    duties = ["D1 A B 07:45 09:10 T1", "D2 B A 08:50 10:10 T3", "S1 A A 07:55 15:00"]
    assert broken(build(tasks, duties), S1="~T1 ~T3") == [("max_early_start", 10), ("min_connection", 10)]
    problem = build(tasks, duties, sign_on_ride=5, min_ride_connection=5)
    assert broken(problem, S1="~T1 ~T3") == []
    assert broken(problem, S1="~T1 T3", D2="") == [("min_connection", 10)]
    assert broken(problem, S1="T1 ~T3", D1="") == [("max_early_start", 10)]


@pytest.mark.parametrize(
    "rules", [{"sign_on_ride": 20}, {"min_ride_connection": 20}, {"max_piece": 60, "min_connection": 0}]
)
def test_rules_that_contradict_each_other_are_refused(rules):
    with pytest.raises(ValueError, match="expected"):
        Rules(**rules)


@every_solver
def test_licences_come_from_columns_and_knowledge_from_the_base(solver):
    tasks = [task(line, line="north", extra={"stock": "diesel"}) for line in SHUTTLE]
    duties = [
        AWAY,
        duty(STANDBY, qualifications=["diesel"]),
        duty("S2 A A 07:00 15:00", qualifications=["north"]),
    ]
    rules = {"licences": ["line", "stock"]}
    assert len(solve(build(tasks, duties, ABSENT, **rules), solver=solver)[1].uncovered) == 2
    problem = build(tasks, duties, ABSENT, base_qualifications={"A": ["diesel"]}, **rules)
    assert plan_of(solve(problem, solver=solver)[1]) == {"S1": "", "S2": "T1 T2"}


@every_solver
def test_a_passenger_only_service_is_ridden_and_needs_no_driver(solver):
    tasks = [task("BUS A B 08:00 09:00", passenger_only=True), "T2 B A 09:20 10:10 V"]
    problem = build(tasks, ["D1 B A 09:05 10:20 T2", STANDBY], ABSENT)
    _, review = solve(problem, solver=solver)
    assert (plan_of(review), review.uncovered) == ({"S1": "~BUS T2"}, [])
    assert ("qualification", None) in broken(problem, S1="BUS T2")


def test_an_amplitude_duty_has_no_overtime():
    for kind, expected in (("standby", []), ("amplitude", [("max_overtime", 20)])):
        problem = build(SHUTTLE, [AWAY, duty("S1 A A 07:00 10:00", kind=kind)], ABSENT)
        assert broken(problem, S1="T1 T2") == expected


@every_solver
def test_an_extra_duty_is_the_last_resort(solver):
    _, review = solve(build(SHUTTLE, [AWAY], ABSENT, extra_duties=1), solver=solver)
    assert (plan_of(review), review.charges["extra_duty"]) == ({"extra-A-1": "T1 T2"}, 2000)
    _, review = solve(build(SHUTTLE, [AWAY, STANDBY], ABSENT, extra_duties=1), solver=solver)
    assert plan_of(review) == {"S1": "T1 T2", "extra-A-1": ""}


@every_solver
def test_a_break_is_skipped_at_a_price(solver):
    rules = {"breaks": [{"over": 120, "count": 1}], "skippable_breaks": 1}
    _, review = solve(build(SHUTTLE, [AWAY, STANDBY], ABSENT, **rules), solver=solver)
    assert (plan_of(review), review.charges["skipped_break"]) == ({"S1": "T1 T2"}, 1000)


@every_solver
def test_a_duty_ends_elsewhere_at_a_price(solver):
    changes = [*ABSENT, change("cancel", "T2")]
    assert len(solve(build(SHUTTLE, [AWAY, STANDBY], changes), solver=solver)[1].uncovered) == 1
    _, review = solve(build(SHUTTLE, [AWAY, STANDBY], changes, may_end_elsewhere=True), solver=solver)
    assert (plan_of(review), review.charges["other_end"]) == ({"S1": "T1"}, 1000)
    assert review.duties[0].activities[-1].to_location == "B"


# D2 can take T1 and T2 only by handing T3 to the standby, which comes too late for them.
SWAP = [*SHUTTLE, "T3 A A 10:00 10:30 W"], [AWAY, "D2 A A 07:45 10:40 T3", "S1 A A 09:00 15:00"], ABSENT


@every_solver
@pytest.mark.parametrize(
    ("rules", "uncovered", "breach"),
    [
        ({}, [], []),
        ({"pinned_duties": ["D2"]}, ["T1", "T2"], [("pinned", None)]),
        ({"pinned_tasks": ["T3"]}, ["T1", "T2"], [("pinned", None)]),
        ({"max_changed_duties": 2}, [], []),
        ({"max_changed_duties": 1}, ["T3"], [("max_changed_duties", None)]),
        ({"max_changed_duties": 0}, ["T1", "T2"], [("max_changed_duties", None)] * 2),
    ],
)
def test_pins_and_the_cap_on_changes(solver, rules, uncovered, breach):
    problem = build(*SWAP, **rules)
    assert broken(problem, D2="T1 T2", S1="T3") == breach
    _, review = solve(problem, solver=solver)
    assert (review.violations, [entry.id for entry in review.uncovered]) == ([], uncovered)


@every_solver
def test_a_disrupted_duty_changes_whatever_is_pinned_or_capped(solver):
    problem = build(SHUTTLE, [AWAY], [change("cancel", "T1")], pinned_duties=["D1"], max_changed_duties=0)
    _, review = solve(problem, solver=solver)
    assert (review.violations, plan_of(review)) == ([], {"D1": ""})


@pytest.mark.parametrize(
    "config",
    [
        'pinned_duties = ["D2"]',
        'pinned_tasks = ["07"]',
        'licences = ["lines"]',
        "base_qualifications = { a = [] }",
    ],
)
def test_a_mistyped_name_in_a_rule_is_refused(crewplug, shuttle, config):
    (shuttle / "crewplug.toml").write_text(f"[rules]\n{config}")
    assert "not in the input; the nearest is" in crewplug("run", shuttle, status=2).stderr


RECOVERING = [
    "T1 A A 08:00 09:00 V",
    "T2 A A 10:00 11:00 W",
    "T3 A A 11:15 12:00 X",
    "LONG A A 09:15 10:15 Y",
    "SHORT A A 09:30 10:15 Y2",
    "LATE A A 12:15 12:30 Z",
]


@pytest.mark.parametrize(
    ("work", "period", "message"),
    [
        ("T1 SHORT T3", 150, None),
        ("T1 SHORT T3", 60, "does not keep T2, which starts after the recovery period"),
        ("T1 LONG T3", 150, "postpones a planned break to work LONG"),
        ("T1 T2 T3 LATE", 150, "takes the new task LATE after the recovery period"),
        ("T1 T2 T3 LATE", 600, "ends too late, at 12:40"),
    ],
)
def test_a_recovery_keeps_breaks_the_end_and_what_follows_the_period(work, period, message):
    problem = build(RECOVERING, ["D1 A A 07:45 12:10 T1 T2 T3"], now="08:30", recovery_period=period)
    violations = judge(problem, D1=work).violations
    assert {breach.rule for breach in violations} <= {"recovery_period"}
    assert next((breach.message for breach in violations), None) == message


def test_a_merge_runs_a_task_on_through_its_vehicles_next():
    tasks = [*SHUTTLE, task("T3 A C 10:10 10:40 V", requires=["x"])]
    duties = ["D1 A B 07:45 09:10 T1", "D2 B C 08:55 10:50 T2 T3"]
    problem = build(tasks, duties, [change("merge", "T1"), change("merge", "T2")])
    (merged,) = problem.tasks.values()
    assert (merged.id, merged.to_location, merged.end, merged.requires) == (
        "T1",
        "C",
        parse_time("10:40"),
        {"x"},
    )
    assert [entry.disrupted for entry in problem.duties.values()] == [True, True]
    with pytest.raises(InputError, match="has a later one on its vehicle"):
        build(tasks, duties, [change("merge", "T3")])


@pytest.mark.parametrize(("rules", "excuse"), [({}, None), ({"sign_on_ride": 5}, "forced")])
def test_a_task_can_be_taken_back_only_if_riding_it_changes_nothing_else(rules, excuse):
    """D1 may stay as it is, though too long. Once another drives T2, it has no legal way to finish."""
    problem = build(SHUTTLE, [AWAY, "S1 B A 08:40 15:00"], now="08:30", max_duty=120, **rules)
    assert {breach.excuse for breach in judge(problem, D1="T1 ~T2", S1="T2").breaches} == {excuse}
