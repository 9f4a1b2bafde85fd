"""The product as users install it, with no extras, run from outside the checkout."""

import shutil
import subprocess
import sys

import pytest

from support.files import ROOT, summary


def call(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def uv(*arguments):
    return call(sys.executable, "-m", "uv", *arguments)


@pytest.fixture
def repository(here):
    """The files of the working tree that git does not ignore, as a repository of their own."""
    for name in call("git", "ls-files", "--cached", "--others", "--exclude-standard", cwd=ROOT).splitlines():
        if (ROOT / name).is_file():
            (here / "source" / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, here / "source" / name)
    git = ("git", "-C", here / "source", "-c", "user.name=test", "-c", "user.email=test@example.invalid")
    for arguments in (["init"], ["add", "."], ["commit", "--message", "Snapshot", "--no-gpg-sign"]):
        call(*git, *arguments)
    return here / "source"


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_an_install_runs_the_example(repository, example, here, route):
    requirement = f"crewplug @ git+{repository.as_uri()}"
    if route == "wheel":
        uv("build", repository, "--out-dir", here / "dist")
        (requirement,) = (here / "dist").glob("*.whl")
    python, command = here / "env" / "bin" / "python", here / "env" / "bin" / "crewplug"
    uv("venv", "--python", sys.executable, here / "env")
    uv("pip", "install", "--python", python, "--constraint", ROOT / "constraints.txt", requirement)
    shutil.rmtree(repository)

    call(command, "run", "--adapter", "hastus", "--solver", "cg", "--time-limit", "600", cwd=example)
    assert (summary(example / "out")["uncovered"], summary(example / "out")["status"]) == (0, "optimal")
    assert "needs gurobipy, which is not installed" in call(command, "plugins")
    call(
        python,
        "-c",
        "from importlib.util import find_spec as find; assert not find('plugins') and not find('adapters')",
    )
