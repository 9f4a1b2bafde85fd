"""Absences for a span, locks, forbidden and personal tasks: in the checker and in every way to a plan."""

from dataclasses import replace

import pytest

from crewplug.api import LAYOUTS, InputError, PluginError, Problem, parse_time
from crewplug.model.checker.plan import review_plan
from crewplug.model.fallback_plan import fallback_plan
from support.build import SOLVERS, build, change, default_terms, duty, plan_of, solve, task, text_of, work_of
from support.files import rows, summary, write_files

LOOPS = ["T1 A A 08:00 09:00 V", "T2 A A 10:00 11:00 W", "T3 A A 12:00 13:00 X"]
DAY = "D1 A A 07:45 13:10 T1 T2 T3"
STANDBY = "S1 A A 07:00 15:00"
every_solver = pytest.mark.parametrize("solver", SOLVERS)


def lock(task_id, duty_id):
    return change("lock", task_id, duty_id=duty_id)


def solved(problem, solver="cg", **more):
    _, review = solve(problem, solver=solver, **more)
    assert review.violations == []
    return plan_of(review)


def broken(problem, **work):
    plan = {entry.id: entry.work for entry in problem.duties.values()}
    plan |= {duty_id: work_of(problem, text) for duty_id, text in work.items()}
    found = review_plan(problem, default_terms(problem), plan).breaches
    return [(breach.duty_id, breach.rule, breach.excuse) for breach in found]


def restricted(problem, now=None, **row):
    """By the public constructor, as a plugin would."""
    row |= {side: parse_time(row[side]) for side in ("start", "end") if side in row}
    schedule = replace(problem.schedule, restrictions=LAYOUTS["restrictions"].table([row]))
    return Problem(schedule, problem.rules, now and parse_time(now))


@every_solver
@pytest.mark.parametrize(
    ("span", "own", "given"),
    [
        ({"start": "10:59", "end": "11:30"}, "T1 T3", "T2"),
        ({"start": "11:00"}, "T1 T2", "T3"),
        ({"end": "10:00"}, "T2 T3", "T1"),
        ({"start": "09:00", "end": "10:00"}, "T1 T2 T3", ""),
    ],
)
def test_a_driver_takes_no_task_that_overlaps_an_absence(solver, span, own, given):
    day = build(LOOPS, [DAY, STANDBY], min_break=90)
    problem = restricted(day, duty_id="D1", restriction="away", **span)
    assert problem.duties["D1"].disrupted == bool(given)
    assert solved(problem, solver) == {"D1": own, "S1": given}


def test_restrictions_bar_both_roles_and_leave_the_past_alone():
    day = build(LOOPS, [DAY, STANDBY])
    away = restricted(day, duty_id="S1", restriction="away", start="10:30")
    assert broken(away, S1="~T1 ~T2") == [("S1", "away", None)]
    forbidding = restricted(day, duty_id="S1", restriction="forbid", task_id="T1")
    assert broken(forbidding, S1="~T1 ~T2") == [("S1", "forbid", None)]
    for row in (
        {"duty_id": "D1", "restriction": "forbid", "task_id": "T1"},
        {"duty_id": "D1", "restriction": "away", "end": "08:45"},
    ):
        assert broken(restricted(day, "08:30", **row)) == [("D1", row["restriction"], "past")]
        assert solve(restricted(day, "08:30", **row))[1].cost == 0


def test_rows_about_a_missing_duty_or_task_wait_for_it():
    day = build(LOOPS, [DAY, STANDBY])
    assert broken(restricted(day, duty_id="D9", restriction="lock", task_id="T1")) == []
    assert broken(restricted(day, duty_id="D1", restriction="forbid", task_id="T9")) == []


@every_solver
def test_a_forbidden_task_goes_to_another_driver_even_if_it_is_pinned(solver):
    changes = [change("forbid", "T2", duty_id=name) for name in ("D1", "S1")]
    problem = build(LOOPS, [DAY, STANDBY, "S2 A A 07:00 15:00"], changes, pinned_duties=["D1"])
    assert solved(problem, solver) == {"D1": "T1 T3", "S1": "", "S2": "T2"}


@every_solver
@pytest.mark.parametrize("rules", [{}, {"max_changed_duties": 0}, {"recovery_period": 30}, {"max_delay": 5}])
def test_a_lock_moves_a_task_and_its_old_driver_rides_it(solver, rules):
    tasks = ["OUT A B 08:00 09:00 V", "BACK B A 09:10 10:10 V"]
    duties = ["D1 A A 07:45 10:20 OUT BACK", "S1 A B 07:00 15:00"]
    problem = build(tasks, duties, [lock("OUT", "S1")], now="06:00", **rules)
    assert broken(problem) == [("D1", "lock", None), ("S1", "lock", None)]
    _, review = solve(problem, solver=solver)
    assert (plan_of(review), review.violations, review.cost) == ({"D1": "~OUT BACK", "S1": "OUT"}, [], 420)


@every_solver
def test_a_lock_on_a_planned_task_is_free_and_holds_it(solver):
    tasks = ["T1 A A 08:00 10:10 V", "T3 A A 10:00 10:30 W"]
    duties = ["D1 A A 07:45 10:20 T1", "D2 A A 07:45 10:40 T3", "S1 A A 09:00 15:00"]
    _, review = solve(build(tasks, duties, [change("absent", "D1"), lock("T3", "D2")]), solver=solver)
    assert (plan_of(review), review.cost) == ({"D2": "T3", "S1": ""}, 10_000)


def needing_a_lift(**rules):
    """S1 reaches its locked task only by riding OUT, and D2 must give up two tasks to drive that."""
    tasks = [task("OUT A B 08:00 09:00 V", requires=["x"]), "BACK B A 09:30 10:30 W"]
    tasks += ["P A C 08:00 08:20 X", "Q C B 08:30 09:20 X"]
    duties = [duty("D2 A B 07:45 09:40 P Q", qualifications=["x"]), "S1 A A 07:40 15:00"]
    return build(tasks, duties, [lock("BACK", "S1")], **rules)


@every_solver
def test_other_duties_make_way_for_a_lock_whatever_it_costs(solver):
    assert solved(needing_a_lift(), solver) == {"D2": "OUT", "S1": "~OUT BACK"}


def test_a_lock_reaches_beyond_a_neighbourhood():
    problem = needing_a_lift(now="05:00")
    assert solved(problem, options={"neighbourhood": [0, 0]})["D2"] == "OUT"


def test_a_lock_that_takes_a_search_is_never_dropped_for_lack_of_time():
    problem = needing_a_lift()
    with pytest.raises(PluginError, match="no plan that honours every lock within the time limit"):
        solve(problem, seconds=0)
    with pytest.raises(InterruptedError, match="before any plan honoured the locks"):
        fallback_plan(problem, default_terms(problem))


@every_solver
@pytest.mark.parametrize("obstacle", [{"pinned_duties": ["D2"]}, {"max_changed_duties": 0}])
def test_a_lock_is_refused_where_no_other_duty_may_make_way(solver, obstacle):
    with pytest.raises(InputError, match="S1 cannot drive BACK: no legal"):
        solve(needing_a_lift(**obstacle), solver=solver)


@every_solver
def test_locks_that_clash_are_refused_with_the_cause(solver):
    problem = build([*LOOPS, "T4 A A 10:30 11:30 Y"], [DAY, STANDBY], [lock("T2", "S1"), lock("T4", "S1")])
    with pytest.raises(InputError, match="cannot reach T4 in time, since it overlaps T2") as refusal:
        solve(problem, solver=solver)
    assert len(refusal.value.faults) == 2


def test_a_later_disruption_names_the_old_lock_and_how_to_lift_it(crewplug, shuttle, here):
    (shuttle / "changes.csv").write_text("action,id,duty_id\nlock,7,D1\n")
    crewplug("run", shuttle)
    write_files(
        here, cut="action,id,duty_id\ncancel,007,\n", lift="action,id,duty_id\ncancel,007,\nforbid,7,D1\n"
    )
    said = crewplug("run", "out", "--changes", "cut.csv", "--out", "next", status=2).stderr
    assert "restrictions.csv, row 2: D1 cannot drive 7" in said
    assert "has no way from A to B" in said
    assert "add a `forbid` of 7 for D1 to the changes, or delete this row" in said
    crewplug("run", "out", "--changes", "lift.csv", "--out", "next")
    assert rows("next/uncovered.csv", "task_id") == [("7",)]


def test_the_fallback_plan_honours_restrictions():
    tasks = ["OUT A B 08:00 09:00 V", "BACK B A 09:30 10:30 W", *LOOPS]
    duties = ["D2 A B 07:45 09:10 OUT", DAY, STANDBY]
    problem = build(tasks, duties, [lock("BACK", "S1"), change("absent", "D1", start="11:30")])
    plan = fallback_plan(problem, default_terms(problem))
    assert review_plan(problem, default_terms(problem), plan).violations == []
    assert text_of(plan["S1"]) == "~OUT BACK"


@every_solver
def test_a_driver_in_breach_takes_no_forbidden_ride_home(solver):
    tasks = ["T1 A B 08:00 09:00 V", "T2 B A 09:10 10:10 V", "R1 B A 11:00 12:00 W", "R2 B A 12:00 13:00 X"]
    duties = ["D1 A A 07:45 10:20 T1 T2", "D2 B A 10:45 12:10 R1", "D3 B A 11:45 13:10 R2"]
    problem = build(
        tasks, duties, [change("cancel", "T2"), change("forbid", "R1", duty_id="D1")], now="08:30"
    )
    assert solved(problem, solver)["D1"] == "T1 ~R2"


COURSE = task("COURSE A A 10:00 11:00", personal=True)


@every_solver
def test_a_personal_task_is_kept_at_the_price_of_trains(solver):
    problem = build([COURSE, LOOPS[1]], ["D1 A A 09:45 11:10 COURSE"])
    assert broken(problem, D1="T2") == [("D1", "personal", None)]
    _, review = solve(problem, solver=solver)
    assert (plan_of(review), review.cost) == ({"D1": "COURSE"}, 10_000)


@every_solver
def test_a_duty_that_loses_all_else_keeps_its_personal_task(solver):
    problem = build([LOOPS[0], COURSE], ["D1 A A 07:45 11:10 T1 COURSE"], [change("cancel", "T1")])
    assert broken(problem, D1="") == [("D1", "personal", None)]
    assert solved(problem, solver) == {"D1": "COURSE"}


@every_solver
def test_a_personal_task_that_its_driver_cannot_reach_lapses_for_free(solver):
    tasks = ["T1 B A 08:00 09:00 V", COURSE]
    problem = build(tasks, ["D1 B A 07:45 11:10 T1 COURSE", STANDBY], [change("cancel", "T1")])
    assert broken(problem, D1="", S1="COURSE") == [("S1", "personal", None)]
    _, review = solve(problem, solver=solver)
    assert (plan_of(review), review.uncovered, review.cost) == ({"D1": "", "S1": ""}, [], 100)


def test_nobody_rides_along_on_a_personal_task():
    tasks = [task("ERRAND A B 08:00 09:00", personal=True), "T2 B A 09:30 10:30 V"]
    problem = build(tasks, [duty("D1 A B 07:45 09:10 ERRAND"), STANDBY])
    assert broken(problem, S1="~ERRAND T2") == [("S1", "personal", None)]
    assert solved(problem) == {"D1": "ERRAND", "S1": ""}


def test_a_personal_task_that_is_only_attended_needs_no_driver():
    _, review = solve(build([COURSE], ["D1 A A 09:45 11:10 ~COURSE", STANDBY]))
    assert (plan_of(review), review.breaches, review.cost) == ({"D1": "~COURSE", "S1": ""}, [], 0)


def test_no_remedy_gives_a_task_to_a_duty_that_may_not_hold_it(crewplug, shuttle):
    (shuttle / "changes.csv").write_text("action,id,duty_id\nabsent,D1,\nforbid,007,S1\n")
    crewplug("run", shuttle)
    assert summary()["uncovered"] == 2
    assert {duty_id for (duty_id,) in rows("out/remedies.csv", "duty_id")} == {"standby-A"}
    assert (
        "S1 drives 007, which it may not hold"
        in dict(rows("out/explanations.csv", "task_id", "explanation"))["007"]
    )
