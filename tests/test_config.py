"""Where settings come from, and what a wrong one is told."""

import tomllib
from pathlib import Path

import pytest

from crewplug.api import InputError, Rules
from crewplug.config.loading import load_config
from crewplug.model.rules import CORE_RULES
from crewplug_plugins.costs.minimal_change import Weights


def load(variables=(), **flags):
    return load_config(flags, dict(variables))


def write(path, text):
    Path(path).parent.mkdir(exist_ok=True)
    Path(path).write_text(text)


def test_flags_beat_variables_which_beat_the_file():
    write("crewplug.toml", "seed = 1\ntime_limit = 1\nnow = 16:00:00\n[rules]\nmax_duty = 1\nsign_on = 1")
    variables = {"CREWPLUG_SEED": "2", "CREWPLUG_TIME_LIMIT": "2", "CREWPLUG_RULES__MAX_DUTY": "2"}
    config = load(variables | {"CREWPLUG_EXPORT": "tables, hastus"}, seed=3, solver=None)
    settings = config.settings
    assert (settings.seed, settings.time_limit, settings.now, settings.solver) == (3, 2, 57600, "cg")
    assert (settings.rules.max_duty, settings.rules.sign_on, settings.export) == (2, 1, ["tables", "hastus"])
    assert {"sign_off"} == {"sign_off", "sign_on", "max_duty"} & set(config.default_rules)


def test_the_inputs_config_is_taken_before_the_local_one():
    write("crewplug.toml", "seed = 1\ntime_limit = 1")
    write("day/crewplug.toml", "seed = 2\nchanges = 'late.csv'")
    write("bare/tasks.csv", "")
    settings = load(input=Path("day")).settings
    assert (settings.seed, settings.time_limit, settings.changes) == (2, 1, Path("day/late.csv"))
    assert load(input=Path("bare")).settings.seed == 1


def test_a_named_config_is_the_only_one():
    write("day/crewplug.toml", "seed = 2\ntime_limit = 2")
    write("site/night.toml", "seed = 3\nout = 'plans'")
    settings = load(input=Path("day"), config=Path("site/night.toml")).settings
    assert (settings.seed, settings.time_limit, settings.out) == (3, 60, Path("site/plans"))


def test_a_config_that_leads_to_the_input_lies_under_the_inputs_own():
    write("crewplug.toml", "input = 'day'\nseed = 1\ntime_limit = 1")
    write("day/crewplug.toml", "seed = 2")
    settings = load().settings
    assert (settings.input, settings.seed, settings.time_limit) == (Path("day"), 2, 1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("seed = 1\ntimelimit = 5", "row 2: unknown key 'timelimit'; the nearest known one is 'time_limit'"),
        (
            "[rules]\nmax_dutty = 5",
            "unknown key 'rules.max_dutty'; the nearest known one is 'rules.max_duty'",
        ),
        ("[rule]\nmax_duty = 5", "unknown key 'rule.max_duty'; the nearest known one is 'rules.max_duty'"),
        ("[cost.weights]\nuncoverd = 5", "the nearest known one is 'cost.weights.uncovered'"),
        ("[hastus]\nshedule = 'x'", "the nearest known one is 'hastus.schedule'"),
        ("[rules]\nbreaks = [{over = 1, cont = 1}]", "the nearest known one is 'rules.breaks.count'"),
        ("[rules]\nbreaks = [{over = 1}]", "expected the key 'rules.breaks.count'"),
        (
            "[rules]\nmin_break = -5",
            "row 2, value '-5': rules.min_break: expected greater than or equal to 0",
        ),
        ("[rules]\nmin_break = true", "rules.min_break: expected a number"),
        ("[cost.weights]\nnew_task = nan", "cost.weights.new_task"),
        *(
            (f"gap = {wrong}", "gap: expected a share")
            for wrong in ("1", "-0.1", "nan", "true", "'100%'", "'%'")
        ),
        ("encoding = 'klingon'", "expected an encoding"),
        ("rules = 5", "value '5': rules"),
        ("hastus = 5", "unknown key 'hastus'"),
        ("seed = ", "crewplug.toml: expected TOML"),
    ],
)
def test_a_wrong_key_or_value_is_named(text, message):
    write("crewplug.toml", text)
    with pytest.raises(InputError) as raised:
        load()
    assert message in str(raised.value)


@pytest.mark.parametrize("gap", [0.02, "0.02", "2%", " 2 % "])
def test_a_gap_is_a_share_or_a_percentage(gap):
    assert load(gap=gap).settings.gap == 0.02


def test_an_unknown_variable_is_named():
    with pytest.raises(
        InputError, match="CREWPLUG_SEAD: unknown key 'sead'; the nearest known one is 'seed'"
    ):
        load({"CREWPLUG_SEAD": "1"})


def test_the_defaults_are_those_of_the_national_case(shared):
    national = tomllib.loads((shared / "cases" / "national-306" / "crewplug.toml").read_text())
    assert set(national["rules"]) == set(CORE_RULES)
    assert Rules(**national["rules"]).model_dump() == Rules().model_dump()
    assert national["cost"]["weights"].items() <= Weights().model_dump().items()
