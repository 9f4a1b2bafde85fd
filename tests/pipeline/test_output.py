"""The output folder: whole or not at all, and never at the cost of the user's files."""

from pathlib import Path

import pytest

from crewplug.api import InputError
from crewplug.pipeline.stages.output_folder import OutputFolder
from support.files import snapshot


def publish(out, fail=False, **files):
    with OutputFolder(Path(out), []).replace() as folder:
        for name, text in files.items():
            path = folder / name.replace("_", "/")
            path.parent.mkdir(exist_ok=True)
            path.write_text(text)
        if fail:
            raise OSError("disk full")


def contents(out):
    return {
        str(path): data.decode()
        for path, data in snapshot(Path(out)).items()
        if path.name != ".crewplug-files"
    }


@pytest.fixture(params=["deep/out", "."])
def out(request):
    """The current folder cannot be swapped for another, so its files are replaced one by one."""
    return request.param


def test_a_new_output_replaces_all_of_the_old_and_keeps_the_users_files(out):
    publish(out, plan="old", stale="old", inner_stale="old")
    Path(out, "notes").write_text("mine")
    Path(out, "inner", "log").write_text("mine")
    publish(out, plan="new")
    assert contents(out) == {"plan": "new", "notes": "mine", "inner/log": "mine"}


def test_a_failure_while_writing_changes_nothing(out, here):
    publish(out, plan="old")
    before = snapshot(here)
    with pytest.raises(OSError, match="disk full"):
        publish(out, fail=True, plan="new", more="new")
    assert snapshot(here) == before


def test_a_users_file_is_never_overwritten(out):
    Path(out).mkdir(parents=True, exist_ok=True)
    Path(out, "plan").write_text("mine")
    with pytest.raises(InputError, match="holds plan, which crewplug did not write"):
        publish(out, plan="new")
    assert contents(out) == {"plan": "mine"}


def test_folders_are_swapped_by_renames_where_the_system_has_no_exchange(monkeypatch, here):
    monkeypatch.setattr("crewplug.pipeline.stages.output_folder.sys.platform", "darwin")
    publish("out", plan="old")
    publish("out", plan="new")
    assert contents(here) == {"out/plan": "new"}


def test_a_swap_by_renames_that_was_killed_half_way_is_undone(here):
    publish("out", plan="old")
    Path("out/notes").write_text("mine")
    Path(".out.partial").mkdir()
    Path("out").rename(".out.partial/previous")
    publish("out", plan="new")
    assert contents(here) == {"out/plan": "new", "out/notes": "mine"}


def test_the_input_is_not_taken_as_the_output(crewplug, shuttle):
    before = snapshot(shuttle)
    assert "choose another --out" in crewplug("run", shuttle, "--out", shuttle, status=2).stderr
    assert snapshot(shuttle) == before
