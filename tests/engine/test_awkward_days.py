"""Schedules that break rules as they stand, trains with several crew, and days that strain the search."""

from dataclasses import replace
from itertools import permutations

import pytest

from crewplug.api import format_time
from crewplug.model.checker.duty import Timeline
from crewplug.model.checker.forced_breaches import legal_finish
from crewplug.model.checker.plan import review_plan
from crewplug.model.fallback_plan import fallback_plan
from crewplug.model.problem import index_of
from support.build import SOLVERS, build, change, default_terms, duty, plan_of, solve, task, work_of
from support.files import rows, write_files

every_solver = pytest.mark.parametrize("solver", SOLVERS)


def breaches(problem, **work):
    plan = {entry.id: entry.work for entry in problem.duties.values()}
    plan |= {duty_id: work_of(problem, text) for duty_id, text in work.items()}
    found = review_plan(problem, default_terms(problem), plan).breaches
    return [(breach.rule, breach.minutes, breach.excuse) for breach in found]


@pytest.mark.parametrize(
    ("times", "more", "expected"),
    [
        ("07:45 09:10", {}, []),
        ("07:52 09:10", {}, [("sign_on", 7, "unchanged")]),
        ("08:00 09:06", {}, [("sign_on", 15, "unchanged"), ("sign_off", 4, "unchanged")]),
        ("08:00 09:00", {"bare_times": True}, []),
        ("08:00 09:00", {"repaired_start": 27_900, "repaired_end": 33_000}, []),
    ],
)
def test_a_short_sign_on_or_sign_off_is_reported(times, more, expected):
    assert breaches(build(["T1 A A 08:00 09:00"], [duty(f"D1 A A {times} T1", **more)])) == expected


def test_check_names_a_short_sign_on_and_an_overlap(crewplug, here):
    day = write_files(
        here / "day",
        tasks="task_id,from_location,to_location,start,end\nP,A,B,06:00,07:02\nQ,B,A,07:00,08:00\n",
        duties="duty_id,start_location,end_location,start,end\nD1,A,A,05:55,08:10\n",
        assignments="duty_id,task_id,role\nD1,P,drive\nD1,Q,drive\n",
    )
    said = crewplug("check", day, status=3).stdout
    assert "D1 has a sign-on that is 10 minutes short" in said
    assert "D1 cannot reach Q in time, since it overlaps P" in said
    crewplug("run", day)
    assert rows("out/breaches.csv", "rule", "excuse") == [
        ("min_connection", "unchanged"),
        ("sign_on", "unchanged"),
    ]


OVERLAPPING = ["LONG A A 08:00 10:00 V", "SHORT A A 08:30 09:00 W", "T3 A A 11:00 12:00 X"]


@every_solver
@pytest.mark.parametrize(
    ("changes", "now", "work"),
    [
        ([], None, {"D1": "LONG SHORT T3", "S1": "NEW"}),
        ([change("cancel", "T3")], "08:10", {"D1": "LONG", "S1": "SHORT NEW"}),
        ([change("cancel", "T3")], "08:40", {"D1": "LONG SHORT", "S1": "NEW"}),
    ],
)
def test_a_duty_with_overlapping_tasks_stays_until_a_change_touches_it(solver, changes, now, work):
    duties = ["D1 A A 07:45 12:10 LONG SHORT T3", "S1 A A 07:00 15:00"]
    _, review = solve(build([*OVERLAPPING, "NEW A A 09:20 09:50 Y"], duties, changes, now=now), solver=solver)
    assert (plan_of(review), review.violations) == (work, [])


@every_solver
@pytest.mark.parametrize(
    "rules",
    [
        {"max_duty": 300},
        {"max_without_break": 300},
        {"breaks": [{"over": 300, "count": 1}]},
        {"duty_limits": [{"starts_before": "07:00", "max_duty": 300}]},
    ],
)
def test_a_duty_ends_elsewhere_where_the_way_home_would_break_any_rule(solver, rules):
    def cost(minutes):
        day = ["T1 A B 06:00 09:00"], ["S1 A A 05:00 20:00"]
        problem = build(*day, transfers=[("B", "A", minutes)], may_end_elsewhere=True, **rules)
        return solve(problem, solver=solver)[1].cost

    assert (cost(95), cost(96)) == (380, 1320)


def test_a_duty_that_ended_elsewhere_is_still_legal_in_the_output(crewplug, shuttle):
    write_files(
        shuttle,
        changes="action,id\nabsent,D1\ncancel,7\n",
        transfers="from_location,to_location,minutes\nB,A,120\n",
    )
    (shuttle / "crewplug.toml").write_text("[rules]\nmay_end_elsewhere = true\nmax_duty = 180\n")
    crewplug("run", shuttle)
    assert rows("out/activities.csv", "activity", "to_location")[-1] == ("sign-off", "B")
    assert "no violations" in crewplug("check", "out").stdout


def test_a_driver_with_less_time_left_may_be_the_cheaper_one():
    """With EARLY there is no time to go home, and ending elsewhere costs less than the taxi."""
    tasks = ["EARLY A A 06:00 06:30 U", "T1 A B 08:00 09:00 V"]
    duties = ["D2 A A 05:45 06:40 EARLY", "S1 A A 05:00 20:00"]
    problem = build(tasks, duties, transfers=[("B", "A", 60)], may_end_elsewhere=True, max_duty=240)
    solution, review = solve(problem, default_terms(problem, transfer=500, other_end=5))
    assert (plan_of(review)["S1"], review.cost, solution.lower_bound) == ("~EARLY T1", 355, 355)


POSTS = [
    task("CAB A B 08:00 09:00 V", requires=["steam"]),
    task("DOORS A B 08:00 09:00 V", requires=["guard"]),
]


@every_solver
@pytest.mark.parametrize("posts", [POSTS, POSTS[::-1]])
@pytest.mark.parametrize(("absent", "cost"), [(["D1", "D2"], 20_000), (["D2"], 350)])
def test_a_train_is_ridden_only_with_all_its_crew(solver, posts, absent, cost):
    duties = [
        "D1 A B 07:45 09:10 CAB",
        "G1 A B 07:45 09:10 DOORS",
        "D2 B A 09:15 10:40 BACK",
        "S1 A A 07:00 15:00",
    ]
    problem = build([*posts, "BACK B A 09:30 10:30 W"], duties, [change("absent", name) for name in absent])
    solution, review = solve(problem, solver=solver)
    assert (review.violations, review.cost) == ([], cost)
    assert solver not in ("cg", "enumerate") or solution.lower_bound == cost


def test_a_guard_may_work_a_whole_trip_on_which_drivers_change():
    legs = [task(line, trip_id="9") for line in ("L1 A B 08:00 08:30 V", "L2 B C 08:30 09:00 V")]
    duties = ["D1 A B 07:45 08:40 L1", "G1 A C 07:45 09:10 DOORS", "S1 A C 07:00 15:00"]
    problem = build([*legs, task("DOORS A C 08:00 09:00 V", trip_id="9")], duties)
    assert breaches(problem, S1="~DOORS") == [("riding", None, None)]
    assert breaches(problem, S1="~L1 L2") == [("min_connection", 15, None)]


def test_a_late_task_is_no_further_post_on_its_vehicles_next():
    legs = [task(line, trip_id="9") for line in ("L1 A B 08:00 08:40 V", "L2 B C 08:30 09:00 V")]
    assert breaches(build(legs, ["D1 A B 07:45 08:50 L1", "S1 A B 07:00 15:00"]), S1="~L1") == []


@pytest.mark.parametrize("posts", [POSTS, POSTS[::-1]])
def test_driver_and_guard_both_stay_on_their_vehicle(posts):
    onward = [
        task("CAB2 B A 09:05 10:00 V", requires=["steam"]),
        task("DOORS2 B A 09:05 10:00 V", requires=["guard"]),
    ]
    duties = ["D1 A A 07:45 10:10 CAB CAB2", "G1 A A 07:45 10:10 DOORS DOORS2"]
    assert breaches(build([*posts, *onward], duties)) == []


def capped_circle(**licence):
    """D2 needs LIFT, which only D3 can drive. If D2 then drives HOME, D3's change is one too many."""
    tasks = ["OUT A B 06:00 07:30 U", task("BUS B C 07:00 07:40", passenger_only=True)]
    tasks += [task("LIFT B C 08:00 09:00 V", requires=["x"]), task("HOME C A 09:30 10:30 W", **licence)]
    duties = ["D1 B C 07:45 09:10 LIFT", "D2 A A 05:45 10:40 OUT ~LIFT HOME"]
    duties.append(duty("D3 B A 06:45 10:40 ~BUS ~HOME", qualifications=["x"]))
    return build(tasks, duties, [change("absent", "D1")], now="06:30", max_changed_duties=0)


@every_solver
@pytest.mark.parametrize("licence", [{}, {"requires": ["y"]}])
def test_the_cap_never_makes_a_day_insoluble(solver, licence):
    problem = capped_circle(**licence)
    terms = default_terms(problem)
    assert solve(problem, solver=solver)[1].violations == []
    assert review_plan(problem, terms, fallback_plan(problem, terms)).violations == []


def test_the_cap_is_met_by_giving_the_ridden_task_to_its_rider():
    assert plan_of(solve(capped_circle())[1]) == {"D2": "OUT ~LIFT ~HOME", "D3": "LIFT HOME"}


def test_the_cap_is_proven_where_a_duty_rides_two_tasks_of_one_driver():
    tasks = ["T1 A B 08:00 09:00 V", "T2 B A 09:10 10:10 V", "T3 A A 11:00 12:00 W"]
    duties = ["D1 A A 07:45 10:20 T1 T2", "D2 A A 07:45 12:10 ~T1 ~T2"]
    solution, review = solve(build(tasks, duties, max_changed_duties=0), solver="enumerate")
    assert (solution.lower_bound, review.cost) == (10_000, 10_000)


def test_looking_for_a_legal_finish_does_not_try_every_pair_of_tasks(monkeypatch):
    starts = range(43_200, 52_200, 30)
    tasks = [f"T{start} A A {format_time(start)} {format_time(start + 300)}" for start in starts]
    rules = {"breaks": [{"over": 60, "count": 1}], "max_without_break": 600}
    problem = build(
        ["P A A 06:00 12:00", *tasks], ["D1 A A 05:45 15:00 P"], no_canteen="A", now="11:00", **rules
    )
    take, tries = Timeline.take, []
    monkeypatch.setattr(Timeline, "take", lambda timeline, step: tries.append(step) or take(timeline, step))
    assert legal_finish(problem, [], replace(problem.duties["D1"], disrupted=True), set()) is None
    assert len(tasks) / 2 < len(tries) < 3 * len(tasks)


def test_transfers_between_unused_places_are_not_indexed_but_are_still_known():
    transfers = [(a, b, 5) for a, b in permutations("ABXYZ", 2)]
    problem = build(["T1 A B 08:00 09:00"], ["S1 A A 07:00 15:00"], transfers=transfers)
    assert solve(problem)[1].cost == 380
    assert set(index_of(problem).transfers) == {("A", "B"), ("B", "A")}
    assert "_every_transfer" not in vars(problem)
    assert (problem.transfer("A", "X"), problem.transfer("X", "Q")) == (300, None)
