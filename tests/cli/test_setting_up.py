"""`init`, `doctor` and `new-plugin`."""

import json
import re
import tomllib
from pathlib import Path

import pytest

from crewplug.config.layers import flatten
from crewplug.config.loading import load_config
from crewplug.config.settings import Settings
from support.files import ROOT, summary
from support.plugins import BACKEND, NIGHT
from support.seeds import thorough


def test_init_writes_every_key_with_its_default_and_overwrites_nothing(crewplug, install, shuttle):
    install(NIGHT, NAME="mine", VERSION=1)
    crewplug("init")
    text = Path("crewplug.toml").read_text()
    assert "left as it is" in crewplug("init", status=2).stderr
    crewplug("run", shuttle)
    assert len(summary()["default_rules"]) == 11

    everything = re.sub(r"^#(?=\w)", "", text, flags=re.MULTILINE)
    keys = {key for key, _ in flatten(tomllib.loads(everything), ())}
    assert {key[0] for key in keys} >= set(Settings.model_fields)
    assert ("cost", "mine", "each") in keys
    Path("crewplug.toml").write_text(everything)
    load_config({}, {})
    Path("crewplug.toml").write_text(re.sub(r"Not[\s#]+set[\s#]+by[\s#]+default.\n", "", everything))
    config = load_config({}, {})
    assert config.settings.model_dump() == Settings().model_dump()
    assert all(
        config.options(e.record).model_dump() == e.record.options().model_dump()
        for e in config.plugins.entries
    )


def findings(crewplug, status=0):
    listed = json.loads(crewplug("doctor", "--json", status=status).stdout)
    return {found["subject"]: f"{found['verdict']}: {found['detail']}" for found in listed}


@thorough
def test_doctor_tells_installed_from_working_and_fails_only_for_what_is_chosen(
    crewplug, install, shuttle, monkeypatch
):
    install(
        BACKEND,
        VALUES="np.eye(1, len(model.cost))[0] if len(model.cost) < 100 else fail('trial licence')",
        fail="exit",
    )
    crewplug("run", shuttle)
    found = findings(crewplug)
    assert found["backend highs"].startswith("ok: highspy ")
    assert found["backend mine"] == "warn: installed; solves small models only: trial licence"
    assert "; runs: 1, in " in found["store"]
    monkeypatch.setenv("CREWPLUG_SOLVER", "gc")
    Path("crewplug.duckdb").write_text("a letter")
    found = findings(crewplug, status=1)
    assert found["plugins"].startswith("fail: unknown solver 'gc'")
    assert "fail: crewplug.duckdb: cannot be opened" in found["store"].replace(f"{Path.cwd()}/", "")


def test_doctor_and_warmup_say_when_kernels_cannot_be_kept(crewplug, here, monkeypatch):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(here / "cache"))
    assert f"`crewplug warmup` saves them in {here / 'cache'}" in findings(crewplug)["kernels"]
    (here / "file").touch()
    monkeypatch.setattr("numba.config.CACHE_DIR", str(here / "file" / "cache"))
    assert "every run compiles" in findings(crewplug)["kernels"]
    assert "set NUMBA_CACHE_DIR" in crewplug("warmup", status=1).stderr


@pytest.mark.parametrize(
    ("kind", "name", "message"),
    [
        ("cost", "Night Premium", "expected a name in lower case"),
        ("cost", "minimal-change", "is taken by the cost 'minimal-change'"),
        ("cost", "weights", "is taken by a part of crewplug"),
        ("solver", "rules", "is taken by a part of crewplug"),
        ("solver", "here", "exists already"),
        ("rule", "mine", "'rule' is not one of"),
    ],
)
def test_new_plugin_refuses_what_would_not_work(crewplug, kind, name, message):
    Path("crewplug-here").mkdir()
    Path("crewplug-here/work.py").touch()
    assert message in crewplug("new-plugin", kind, name, status=2).stderr


def test_the_manual_names_every_command(crewplug):
    commands = re.findall(r"^│ ([a-z][\w-]+)  ", crewplug("--help").stdout, re.MULTILINE)
    page = (ROOT / "docs" / "nightly/commands.md").read_text()
    assert len(commands) > 10
    assert [name for name in commands if f"`crewplug {name}" not in page] == []
