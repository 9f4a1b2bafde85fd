"""The papers' objectives, worked out by hand, and the presets that bundle them with rules and solvers."""

import tomllib
from pathlib import Path

import pytest

from crewplug.api import InputError
from crewplug.model.checker.plan import review_plan
from crewplug_plugins.costs import cancellations, long_overtime, overtime_bands, track_works, tram
from support.build import build, change, plan_of, solve, task, work_of
from support.files import summary
from support.seeds import first_case_usually

ABSENT = [change("absent", "D1")]


def terms_of(module, problem, **options):
    return list(module.MODEL.terms(problem, module.MODEL.options(**options)))


def charges(module, problem, options=None, **work):
    plan = {entry.id: entry.work for entry in problem.duties.values()}
    plan |= {duty_id: work_of(problem, text) for duty_id, text in work.items()}
    review = review_plan(problem, terms_of(module, problem, **options or {}), plan)
    assert review.violations == []
    return {name: pytest.approx(cost) for name, cost in review.charges.items() if cost}


@pytest.mark.parametrize(
    ("end", "hours", "band"),
    [
        ("09:50", 0, 0),
        ("10:20", 0.5, 0.001),
        ("10:50", 1, 0.001),
        ("11:20", 1.5, 0.002),
        ("12:20", 2.5, 0.003),
        ("14:20", 4.5, 0.004),
    ],
)
def test_overtime_bands_has_the_weights_of_table_5(end, hours, band):
    tasks = ["T1 A A 08:00 09:00 V", f"T2 A A 09:30 {end} W"]
    problem = build(tasks, ["D2 A A 07:45 10:00 T1", "S1 A A 07:45 10:00"], max_overtime=300)
    assert charges(overtime_bands, problem) == {"uncovered": 0.96}
    for work, term, rate in (
        ({"D2": "T1 T2"}, "regular_overtime", 0.008),
        ({"S1": "T2"}, "standby_overtime", 0.002),
    ):
        overtime = {"overtime_band": band, term: rate * hours} if hours else {}
        assert charges(overtime_bands, problem, **work) == {"changed_duty": 0.01} | overtime


def test_a_cheaper_higher_band_is_refused():
    with pytest.raises(ValueError, match="no less than the one before"):
        overtime_bands.Weights(bands=[2, 1])


def test_tram_has_the_penalties_of_table_4_1():
    tasks = ["T1 A A 08:00 09:00 V", "T2 A A 09:30 10:00 W", "T3 A A 12:00 13:00 X"]
    expected = {"uncovered": 10_000, "new_task": 20, "vehicle_change": 10, "overtime_minute": 3 * 10}
    assert charges(tram, build(tasks, ["D2 A A 07:45 10:00 T1"]), D2="T1 T2") == expected


def test_track_works_prefers_a_taxi_at_a_dutys_end():
    tasks = ["T1 A B 08:00 09:00 V", "T2 A A 10:00 11:00 W"]
    problem = build(tasks, ["S1 A A 07:00 15:00"], transfers=[("B", "A", 30)])
    at_end, within = (charges(track_works, problem, S1=work) for work in ("T1", "T1 T2"))
    assert (at_end["transfer"], at_end.get("transfer_within")) == (60, None)
    assert (within["transfer"], within["transfer_within"]) == (60, 240)


def test_the_task_with_the_lower_cancellation_cost_is_cancelled():
    for dear, cheap in (("T1", "T2"), ("T2", "T1")):
        costs = {dear: "1.5E+03", cheap: "12,5"}
        tasks = [
            task(f"{name} A A 08:00 09:00", extra={"Cancellation Cost": costs[name]}) for name in ("T1", "T2")
        ]
        problem = build(tasks, ["S1 A A 07:00 15:00"])
        _, review = solve(problem, terms_of(tram, problem) + terms_of(cancellations, problem, per_minute=2))
        assert (plan_of(review), review.charges["cancellation"]) == ({"S1": dear}, 132.5)


@pytest.mark.parametrize("cell", ["dear", "-5", "1,000", "nan", ""])
def test_a_cancellation_cost_that_cannot_be_read_is_named(cell):
    problem = build([task("T1 A A 08:00 09:00", extra={"cancellation_cost": cell})], [])
    with pytest.raises(InputError, match="for task T1" if cell else "no task has a 'cancellation_cost'"):
        terms_of(cancellations, problem)


def test_long_overtime_makes_two_short_spells_cheaper_than_one_long():
    def cost(minutes):
        problem = build([f"T1 A A 08:00 09:{minutes} V"], ["S1 A A 07:00 09:10"], max_overtime=60)
        terms = terms_of(tram, problem) + terms_of(long_overtime, problem)
        found = review_plan(problem, terms, {"S1": work_of(problem, "T1")}).charges
        return found["overtime_minute"] + found["long_overtime"]

    assert (2 * cost(21), cost(40), cost(50)) == (132, 180, 270)


@pytest.mark.parametrize(
    ("preset", "solver", "models", "rules", "cost"),
    [
        ("absences", "tabu", ["overtime-bands"], {"min_break": 60, "min_rest": 660}, 0.01),
        ("track-works", "lagrangian", ["track-works"], {"max_overtime": 30, "extra_duties": 1}, 340),
        ("live-recovery", "recovery", ["minimal-change"], {"recovery_period": 180}, 340),
        ("tram", "cg", ["tram"], {"max_without_break": 255, "breaks": [{"over": 360, "count": 2}]}, 40),
    ],
)
@first_case_usually
def test_a_preset_sets_solver_cost_and_rules(crewplug, shuttle, preset, solver, models, rules, cost):
    crewplug("run", shuttle, "--preset", preset)
    written = tomllib.loads(Path("out/crewplug.toml").read_text())
    assert (summary()["solver"], summary()["cost"], written["cost"]["models"]) == (solver, cost, models)
    assert rules.items() <= written["rules"].items()
    assert (summary()["assignment_rate"], summary()["duty_counts"]["extra"]) == (1, 0)
    assert "same plan" in crewplug("repeat", "--out", "again").stdout


def test_the_users_settings_lie_over_a_preset(crewplug, shuttle):
    (shuttle / "crewplug.toml").write_text('preset = "absences"\n[rules]\nmin_break = 45')
    crewplug("run", shuttle, "--solver", "cg")
    rules = tomllib.loads(Path("out/crewplug.toml").read_text())["rules"]
    assert (summary()["solver"], rules["min_break"], rules["min_rest"]) == ("cg", 45, 660)
    assert "nearest is 'absences'" in crewplug("run", shuttle, "--preset", "ABSENCES", status=2).stderr
