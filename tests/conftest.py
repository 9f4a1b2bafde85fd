import gc
import os
import shutil
import sys
from pathlib import Path

import pytest
import structlog
from typer.testing import CliRunner

from crewplug.cli.app import app
from support.backends import backend_named, need_gurobi
from support.files import ROOT, write_files
from support.seeds import thorough

SHARED = ROOT.parent / "shared"

# The tests start many processes, which would each spend seconds on making bytecode again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
gc.set_threshold(100_000)  # collecting less often saves a twentieth of the time


def pytest_collection_modifyitems(items):
    seen = set()
    for item in (item for item in items if item.get_closest_marker("first_case_usually")):
        if item.function in seen:
            item.add_marker(thorough)
        seen.add(item.function)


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
def install(here, monkeypatch):
    """Installs a module as the plugin `mine` of `vendor 2.0`, for this process and those that it starts."""

    def add(source, **values):
        for name, value in values.items():
            source = source.replace(name, str(value))
        info = here / "site" / "vendor-2.0.dist-info"
        info.mkdir(parents=True)
        (info / "METADATA").write_text("Metadata-Version: 2.1\nName: vendor\nVersion: 2.0\n")
        (info / "entry_points.txt").write_text("[crewplug]\nmine = vendor_plugin\n")
        (here / "site" / "vendor_plugin.py").write_text(f"from crewplug.api import *\n{source}")
        monkeypatch.syspath_prepend(here / "site")
        monkeypatch.setenv("PYTHONPATH", str(here / "site"))

    yield add
    sys.modules.pop("vendor_plugin", None)


@pytest.fixture(params=["highs", "gurobi", "pyomo"])
def backend(request):
    if request.param == "gurobi":
        need_gurobi()
    return backend_named(request.param)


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
