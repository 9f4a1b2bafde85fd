import os
import shutil
from pathlib import Path

import pytest
import structlog
from typer.testing import CliRunner

from crewplug.cli.app import app
from support.files import ROOT, write_files

SHARED = ROOT.parent / "shared"


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    """Each test runs in an empty folder, with none of the user's settings."""
    monkeypatch.chdir(tmp_path)
    for name in [name for name in os.environ if name.startswith("CREWPLUG_")]:
        monkeypatch.delenv(name)
    yield tmp_path
    structlog.reset_defaults()


@pytest.fixture
def shared():
    if not SHARED.is_dir():
        pytest.skip("the shared cases and referee are not beside the checkout")
    return SHARED


@pytest.fixture
def crewplug(monkeypatch):
    """Runs a command in this process, and checks its exit status."""

    def invoke(*arguments, status=0):
        monkeypatch.setattr("crewplug.cli.STARTED", None)
        result = CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)
        assert result.exit_code == status, result.output
        assert "Traceback" not in result.output
        return result

    return invoke


@pytest.fixture
def example(here):
    return Path(shutil.copytree(ROOT / "examples" / "harbour", here / "harbour"))


@pytest.fixture
def shuttle(here):
    """An input for the `tables` adapter: the driver of a return trip is absent, and there is a standby."""
    return write_files(
        here / "shuttle",
        tasks="task_id,from_location,to_location,start,end,vehicle\n007,A,B,08:00,09:00,V\n7,B,A,09:10,10:10,V\n",
        duties="duty_id,kind,start_location,end_location,start,end\n"
        "D1,regular,A,A,07:45,10:20\nS1,standby,A,A,07:00,15:00\n",
        assignments="duty_id,task_id,role\nD1,007,drive\nD1,7,drive\n",
        changes="action,id\nabsent,D1\n",
    )
