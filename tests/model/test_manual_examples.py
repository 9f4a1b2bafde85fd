"""The examples and defaults in the manual's pages on rules and costs, read from the pages themselves."""

import re
import tomllib

import pytest

from crewplug.api import Rules, format_time, parse_time
from crewplug.model.checker.plan import review_duty, review_plan
from crewplug.model.rules.changed_duty_cap import room_for_changes
from crewplug.model.rules.options import CORE_RULES
from crewplug.testing._enumeration import cost_of
from crewplug_plugins.costs import crewplug_cost_models
from support.build import build, change, default_terms, duty, plan_of, solve, task, work_of
from support.files import ROOT, snippets

RULES, COSTS = ((ROOT / "docs" / "planners" / name).read_text() for name in ("rules.md", "costs.md"))
MODELS = {model.name: model for model in crewplug_cost_models()}
# The builder's places are A, B and C.
PLACES = {"CEN": "A", "AIR": "B", "DEP": "C"}


def tables(page, heading):
    """The rows of each table between a heading and the next, without the header or backticks."""
    section = re.search(rf"^#+ `?{heading}`?\n(.*?)(?=^#|\Z)", page, re.MULTILINE | re.DOTALL)[1]
    return [
        [[cell.strip(" `") for cell in line.split("|")[1:-1]] for line in table.splitlines()[2:]]
        for table in re.findall(r"(?:^\|.*\n)+", section, re.MULTILINE)
    ]


def prose(page):
    return " ".join(page.split())


def said(page, pattern):
    return [value(text) for text in re.search(pattern, prose(page)).groups()]


def value(text):
    return tomllib.loads("value = " + re.sub(r"(?<=\d),(?=\d)", "", text))["value"]


def in_builders_places(text):
    return re.sub("|".join(PLACES), lambda place: PLACES[place[0]], text)


STEPS, LIMITS = tables(in_builders_places(RULES), "An example")


def review_104(**rules):
    tasks, work, transfers = [], [], []
    for start, end, activity, origin, destination, task_id, vehicle in STEPS:
        if task_id:
            tasks.append(task(f"{task_id} {origin} {destination} {start} {end} {vehicle}", line="red"))
            work.append(f"~{task_id}" if activity == "ride" else task_id)
        elif activity == "transfer":
            transfers.append((origin, destination, (parse_time(end) - parse_time(start)) / 60))
    start, end = re.search(r"Duty 104 was planned from (\S+) to (\S+),", RULES).groups()
    planned = duty(f"104 A A {start} {end}")
    problem = build(tasks, [planned], transfers=transfers, no_canteen="BC", **rules)
    return review_duty(problem, (), problem.duties["104"], work_of(problem, " ".join(work)))


def worst_breaches(review):
    by_size = sorted(review.breaches, key=lambda breach: breach.minutes or 0)
    return {breach.rule: breach.minutes for breach in by_size}


def test_duty_104_is_legal_and_has_the_steps_shown():
    review = review_104()
    assert review.breaches == []
    assert [
        [format_time(start), format_time(end), activity, origin, destination, task_id or ""]
        for activity, origin, destination, start, end, task_id in review.activities
    ] == [row[:6] for row in STEPS]


@pytest.mark.parametrize(("rule", "default", "minutes"), [row[:3] for row in LIMITS])
def test_duty_104_has_the_minutes_shown(rule, default, minutes):
    stricter = int(minutes) + (1 if rule.startswith("min_") else -1)
    assert getattr(Rules(), rule) == int(default)
    assert worst_breaches(review_104(**{rule: int(minutes)})) == {}
    assert worst_breaches(review_104(**{rule: stricter})) == {rule: 1}


def test_each_rule_that_is_tried_on_duty_104_has_the_effect_stated():
    settings = r"With `([^`]+)`(?: and `([^`]+)`)?"
    sentence = rf"{settings}, duty 104 (?:is legal|violates `(\w+)`(?: by (\d+) minutes)?)"
    trials = re.findall(sentence, in_builders_places(prose(RULES)))
    assert len(trials) == len(re.findall(r"`, duty 104 ", prose(RULES))) > 5
    for setting, other_setting, rule, minutes in trials:
        review = review_104(**tomllib.loads(f"{setting}\n{other_setting}"))
        assert worst_breaches(review) == ({rule: int(minutes) if minutes else None} if rule else {}), setting


def test_a_disrupted_duty_keeps_its_pinned_task_or_gives_up_all_work():
    tasks = [
        "7001 A B 08:00 09:00 V",
        "LIFT A B 08:05 09:05 W",
        "7002 B A 09:30 10:30 V",
        "X A A 09:00 10:00",
    ]
    problem = build(
        tasks, ["117 A A 07:45 10:40 7001 7002"], [change("cancel", "7001")], pinned_tasks=["7002"]
    )
    found = {
        work: worst_breaches(review_duty(problem, (), problem.duties["117"], work_of(problem, work)))
        for work in ("~LIFT 7002", "", "X")
    }
    assert found == {"~LIFT 7002": {}, "": {}, "X": {"pinned": None}}


@pytest.mark.parametrize(("disrupted", "others"), tables(RULES, "The number of changed duties")[0])
def test_disrupted_duties_use_up_the_cap_first(disrupted, others):
    (cap,) = said(RULES, r"the cap is (\d+)")
    tasks = [f"T{number} A A 08:00 09:00" for number in range(9)]
    duties = [f"D{number} A A 07:45 09:10 T{number}" for number in range(9)]
    changes = [change("absent", "D8"), *(change("cancel", f"T{number}") for number in range(int(disrupted)))]
    assert room_for_changes(build(tasks, duties, changes, max_changed_duties=cap)) == int(others)


def test_every_rule_is_listed_with_its_default_or_a_valid_example():
    core, further = (
        {key: value(text) for key, text, _ in tables(RULES, heading)[0]}
        for heading in ("Core rules", "Further rules")
    )
    assert core == Rules().model_dump(mode="json", include=set(CORE_RULES))
    assert Rules(**further).model_fields_set == Rules.model_fields.keys() - {*CORE_RULES, "planning"}


REPAIR, BILL = tables(in_builders_places(COSTS), "An example")


def work_in_the_repair(duty_id, column):
    by_start = sorted(REPAIR, key=lambda row: row[3])
    return " ".join(row[0] for row in by_start if row[column] == duty_id)


@pytest.fixture(scope="module")
def sick_day():
    times = {"D1": ("07:45", "16:10")} | {
        duty_id: re.search(rf"{duty_id} is [a-z ]+ from (\S+) to (\d+:\d+)", prose(COSTS)).groups()
        for duty_id in ("D2", "S1")
    }
    duties = [
        f"{name} A A {start} {end} {work_in_the_repair(name, 6)}" for name, (start, end) in times.items()
    ]
    (taxi,) = said(COSTS, r"a taxi of (\d+) minutes")
    tasks = [" ".join(row[:6]) for row in REPAIR]
    return build(tasks, duties, [change("absent", "D1")], transfers=[("C", "A", taxi)])


def terms_of(name, problem, **options):
    return list(MODELS[name].terms(problem, MODELS[name].options(**options)))


def cost_of_the_repair(problem, name, **options):
    plan = {duty_id: work_of(problem, work_in_the_repair(duty_id, 7)) for duty_id in problem.duties}
    return review_plan(problem, terms_of(name, problem, **options), plan).cost


def test_the_repair_shown_is_the_best_and_its_cost_adds_up(sick_day):
    _, review = solve(sick_day)
    *lines, total = BILL
    assert plan_of(review) == {duty_id: work_in_the_repair(duty_id, 7) for duty_id in ("D2", "S1")}
    assert review.charges == {name: value(cost) for name, *_, cost in lines}
    assert review.cost == value(total[-1])
    weights = MODELS["minimal-change"].options()
    for name, _, count, each, cost in lines:
        assert (value(each), value(count) * value(each)) == (getattr(weights, name), value(cost))


@pytest.mark.parametrize("name", ["track-works", "tram", "overtime-bands"])
def test_the_repair_costs_what_is_stated_under_another_model(sick_day, name):
    (cost,) = said(COSTS, rf"Under `{name}`, the example costs ([\d,.]*\d)")
    assert round(cost_of_the_repair(sick_day, name), 4) == cost


def test_the_repair_costs_what_is_stated_with_other_weights(sick_day):
    weights = tomllib.loads(snippets("planners/costs.md", "toml")[0])["cost"]["weights"]
    (cost,) = said(COSTS, r"With this config, the example costs ([\d,]*\d)")
    assert cost_of_the_repair(sick_day, "minimal-change", **weights) == cost
    per_minute, added = said(COSTS, r"a `per_minute` of (\d+) adds (\d+)")
    assert cost_of_the_repair(sick_day, "cancellations", per_minute=per_minute) == added


def test_long_overtime_costs_what_is_stated():
    minutes, cost = said(COSTS, r"So (\d+) minutes of overtime cost (\d+)")
    problem = build([f"T1 A A 08:00 09:{minutes}"], ["D1 A A 07:45 09:10"], max_overtime=60)
    terms = default_terms(problem, changed_duty=0, new_task=0) + terms_of("long-overtime", problem)
    assert cost_of(review_duty(problem, terms, problem.duties["D1"], work_of(problem, "T1"))) == cost


def test_a_new_duty_costs_what_is_stated():
    hours, cost = said(COSTS, r"a duty of (\d+) hours with one transfer costs ([\d,]*\d)")
    # 15 minutes to sign on, 35 in a taxi and 10 to sign off make one hour.
    problem = build([f"T1 A B 08:00 {7 + hours}:00"], ["D1 A A 07:45 20:00"], transfers=[("B", "A", 35)])
    terms = terms_of("duty-pay", problem)
    assert cost_of(review_duty(problem, terms, problem.duties["D1"], work_of(problem, "T1"))) == cost


@pytest.mark.parametrize(
    ("name", "heading", "column"),
    [
        *((name, name, 1) for name in MODELS if name != "tram"),
        ("minimal-change", "Last resorts", 1),
        ("overtime-bands", "Last resorts", 2),
    ],
)
def test_the_weights_have_the_defaults_shown(name, heading, column):
    shown = {row[0]: value(row[column]) for row in tables(COSTS, heading)[0]}
    assert shown == MODELS[name].options().model_dump(mode="json", include=set(shown))


def test_tram_is_minimal_change_without_the_weights_named():
    named = re.search(r"It is `minimal-change` with (.*?) at 0", prose(COSTS))[1]
    at_zero = dict.fromkeys(re.findall(r"`(\w+)`", named), 0)
    assert MODELS["tram"].options().model_dump() == MODELS["minimal-change"].options().model_dump() | at_zero
