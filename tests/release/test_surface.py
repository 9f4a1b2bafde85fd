"""Every public name, flag, config key and output column of each release is still there."""

import dataclasses
from pathlib import Path

import pytest

import crewplug.api
from crewplug.api import Clock, Layout, Problem
from crewplug.cli.app import app
from crewplug.config.settings import Settings
from release.surface import PARTS, breaks, facts
from support.seeds import usually

LISTS = sorted(Path(__file__).parent.glob("*/surface.txt"))


def broken_promises(part):
    today, found = facts(part), []
    for path in LISTS:
        released = [line for line in path.read_text().splitlines() if line.startswith(f"{part} ")]
        assert released, f"{path} lists nothing under {part}"
        found += breaks(released, today)
    return found


@pytest.mark.parametrize("part", usually(PARTS, *PARTS.keys() - {"batch"}))
def test_the_surface_of_each_release_is_kept(part):
    assert LISTS
    assert broken_promises(part) == []


def test_a_name_that_is_taken_away_is_noticed(monkeypatch):
    monkeypatch.setattr(crewplug.api, "__all__", [name for name in crewplug.api.__all__ if name != "lazy"])
    monkeypatch.delattr(Problem, "has_canteen")
    assert {
        "lost: python crewplug.api.lazy: exists",
        "lost: python crewplug.api.Problem: has the method has_canteen",
    } <= set(broken_promises("python"))


@pytest.mark.parametrize(
    ("method", "broken"),
    [
        (lambda self, share, least=0: None, []),
        (lambda self, share=0.5: None, []),
        (lambda self, share, least: None, ["new: requires least"]),
        (lambda self, *, share: None, ["lost: takes share at position 1"]),
        (lambda self, share, /: None, ["lost: takes share by keyword"]),
    ],
)
def test_a_signature_may_change_only_so_that_old_calls_work(monkeypatch, method, broken):
    monkeypatch.setattr(Clock, "share", method)
    expected = [line.replace(": ", ": python crewplug.api.Clock.share(): ") for line in broken]
    assert sorted({line for line in broken_promises("python") if "Clock.share" in line}) == expected


def test_a_command_that_is_taken_away_is_noticed(monkeypatch):
    kept = [command for command in app.registered_commands if command.callback.__name__ != "prune"]
    monkeypatch.setattr(app, "registered_commands", kept)
    assert "lost: command crewplug prune: takes --dry-run" in broken_promises("command")


def test_a_default_that_changes_is_noticed(monkeypatch):
    monkeypatch.setattr(Settings.model_fields["time_limit"], "default", 30)
    assert set(broken_promises("config")) == {"lost: config crewplug.toml: time_limit defaults to 60"}


def test_a_column_that_is_renamed_is_noticed(monkeypatch):
    *others, last = crewplug.api.LAYOUTS["transfers"].columns
    renamed = Layout("transfers", (*others, dataclasses.replace(last, name="duration")))
    monkeypatch.setitem(crewplug.api.LAYOUTS, "transfers", renamed)
    assert set(broken_promises("table")) == {
        "lost: table transfers: has the column minutes (double)",
        "new: table transfers: requires duration",
    }
