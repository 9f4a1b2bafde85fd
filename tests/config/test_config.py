"""Where settings come from, and what a wrong one is told."""

import shutil
import tomllib
from pathlib import Path

import pytest

from crewplug.api import InputError, Rules
from crewplug.config.loading import load_config
from crewplug.model.rules.options import CORE_RULES
from crewplug_plugins.costs.minimal_change import Weights
from support.days import RULES, two_returns, warnings
from support.files import rows, summary
from support.formats import RUNCUT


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


def zipped(folder, config):
    write(f"{folder}/crewplug.toml", config)
    return Path(shutil.make_archive("inbox/day", "zip", folder))


def test_a_config_in_a_zip_sets_rules_but_no_path_outside_it(crewplug):
    write("crewplug.toml", "out = 'plans'\nfail_on_uncovered = true\n[rules]\nsign_on = 1")
    day = two_returns(sick="action,id\nabsent,D1\n")
    config = "out = '../site'\nstore = '../h.duckdb'\nrealtime = '../u.pb'\nchanges = 'sick.csv'\n"
    config += "[rules]\nmax_duty = 60"
    result = crewplug("run", zipped(day, config), status=3)
    assert summary("plans")["uncovered"] == 4
    assert sorted(path.name for path in Path().glob("*.duckdb")) == ["crewplug.duckdb"]
    assert not [*Path().rglob("site"), *Path().rglob("h.duckdb")]
    found = [line.partition(": ")[2].partition(",")[0] for line in warnings(result)[1:]]
    assert found == ["out is not used", "store is not used", "realtime is not used", "not used"]
    assert "has a config of its own: rules.sign_on" in result.stderr
    assert "day.zip/crewplug.toml" in result.stderr.partition("read the config")[2].splitlines()[0]


def test_a_config_in_a_zip_names_no_file_for_a_plugin(crewplug):
    archive = zipped(two_returns(), "[turni]\nlayout = '../layout.toml'")
    assert (
        "turni.layout: a config in a zip cannot name a file"
        in crewplug("run", archive, "--export", "turni", status=2).stderr
    )


@pytest.mark.parametrize("flags", [{}, {"config": Path("crewplug.toml")}])
def test_a_config_past_the_size_limit_is_refused_unread(flags, monkeypatch):
    with Path("crewplug.toml").open("wb") as file:
        file.truncate(1_000_000_001)
    monkeypatch.delattr(Path, "read_bytes")
    with pytest.raises(InputError, match="has 1,000,000,001 bytes; the limit is"):
        load(**flags)


def test_settings_that_the_run_has_no_use_for_are_named(crewplug):
    day = two_returns()
    assert warnings(crewplug("run", day, "--preset", "tram", "--solver", "enumerate")) == []
    idle = (
        "[rules.planning]\nmeal = 30\n[tabu]\nmax_failures = 5\n[gtfs]\nroutes = ['1']\n[cg]\npatience = 2\n"
    )
    write("day/crewplug.toml", RULES + idle + "[cost.cancellations]\nper_minute = 1")
    found = warnings(crewplug("run", day))
    assert [line.rpartition(": ")[2] for line in found] == [
        "rules.planning.meal",
        "tabu.max_failures",
        "gtfs.routes",
        "cost.cancellations.per_minute",
    ]
    assert "planned from scratch, and this run is a repair" in found[0]


def test_an_output_keeps_how_a_later_timetable_is_to_be_read(crewplug):
    feed = Path("feed")
    for name, text in RUNCUT.items():
        write(feed / name, text)
    write("crewplug.toml", "date = '2024-03-04'\n[gtfs]\nroutes = ['r1']\n" + RULES)
    crewplug("run", feed, "--out", "plan")
    result = crewplug("run", "plan", "--timetable", feed, "--out", "next")
    assert rows("next/tasks.csv", "task_id") == rows("plan/tasks.csv", "task_id")
    assert "not used" not in result.stderr


def test_what_a_named_config_displaces_is_named(crewplug):
    write(two_returns() / "crewplug.toml", RULES + "pinned_duties = ['D1']")
    write("job.toml", RULES)
    assert warnings(crewplug("run", "day", "--config", "job.toml")) == [
        "day/crewplug.toml: not used, since --config names another config: rules.pinned_duties"
    ]


def test_settings_that_a_solver_cannot_use_are_named(crewplug):
    write(two_returns() / "crewplug.toml", RULES + "max_delay = 10")
    found = warnings(crewplug("run", "day", "--solver", "tabu", "--gap", "1%", "--absent", "D1"))
    assert [line.partition(",")[0] for line in found] == [
        "rules.max_delay is not used",
        "the setting gap had no effect",
    ]
