"""The product as users install it, with no extras, run from outside the checkout."""

import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from crewplug.config.loading import load_config
from crewplug.engine.kernel_cache import cache_state
from crewplug.model.checker.plan import review_plan
from crewplug.model.work import Step
from crewplug.pipeline.stages.reading import read
from crewplug.testing._enumeration import optimum
from support.build import default_terms
from support.files import ROOT, copy_of_source, rows, snippets, summary, write_files
from support.manual import follow
from support.processes import own_mounts
from support.seeds import thorough
from vendor_costs import fatigue, home_line, night_premium

pytestmark = [thorough, pytest.mark.xdist_group("install")]  # they share one install, and its compilation


def call(*command, status=0, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout + done.stderr


def uv(*arguments, **options):
    return call(sys.executable, "-m", "uv", *arguments, **options)


class Environment:
    def __init__(self, folder):
        self.folder, self.python, self.crewplug = (
            folder,
            folder / "bin" / "python",
            folder / "bin" / "crewplug",
        )
        uv("venv", "--python", sys.executable, folder)

    def install(self, *requirements, **options):
        uv(
            "pip",
            "install",
            "--python",
            self.python,
            "--constraint",
            ROOT / "constraints.txt",
            *requirements,
            **options,
        )


def lend_kernels(cache):
    """Compiling all of them again takes a minute. One small kernel is left for `warmup` to make."""
    for folder in cache_state().held_in:
        ignore = shutil.ignore_patterns("columns._gather-*", ".*")
        shutil.copytree(folder, cache / folder.name, ignore=ignore, dirs_exist_ok=True)


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The built wheel, warmed up, and beside it the example vendor's."""
    folder = tmp_path_factory.mktemp("install")
    source = copy_of_source(folder / "source")
    for project in (source, source / "examples" / "vendor-costs"):
        uv("build", project, "--out-dir", folder / "dist")
    environment = Environment(folder / "env")
    environment.install("pytest", *(folder / "dist").glob("*.whl"))
    shutil.rmtree(source)
    lend_kernels(next(environment.folder.rglob("site-packages")) / "crewplug" / "engine" / "__pycache__")
    environment.kernels = Path(
        call(environment.crewplug, "warmup", cwd=folder).splitlines()[0].partition(", in ")[2][:-1]
    )
    return environment


def assert_runs_the_example(example, *command, **options):
    said = call(
        *command,
        "run",
        "--adapter",
        "hastus",
        "--solver",
        "cg",
        "--time-limit",
        "600",
        cwd=example,
        **options,
    )
    assert "compiling" not in said
    assert (summary(example / "out")["uncovered"], summary(example / "out")["status"]) == (0, "optimal")


def test_the_wheel_needs_no_extra_and_after_a_warmup_compiles_nothing(installed, example):
    assert_runs_the_example(example, installed.crewplug)
    assert "needs gurobipy, which is not installed" in call(installed.crewplug, "plugins")
    assert "ok    kernels" in call(installed.crewplug, "doctor")
    Path("jobs.toml").write_text("[[job]]\ninput = 'harbour'")
    assert "the extra `dask`" in call(
        installed.crewplug, "batch", "jobs.toml", "--scheduler", "127.0.0.1:1", status=2
    )
    call(
        installed.python,
        "-c",
        "from importlib.util import find_spec as find; assert not find('plugins') and not find('adapters')",
    )


def test_an_install_from_git_runs_the_example(installed, example, here):
    source = copy_of_source(here / "source")
    git = ("git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.invalid")
    for arguments in (["init"], ["add", "."], ["commit", "--message", "Snapshot", "--no-gpg-sign"]):
        call(*git, *arguments)
    environment = Environment(here / "env")
    environment.install(f"crewplug @ git+{source.as_uri()}")
    shutil.rmtree(source)
    assert_runs_the_example(
        example, environment.crewplug, env=os.environ | {"NUMBA_CACHE_DIR": str(installed.kernels.parent)}
    )


def read_only(installed, *hidden):
    """With the install read-only, no home folder, no network and nothing else in the environment."""
    mounts = [f"mount --bind -o ro {shlex.quote(str(installed.folder))} {shlex.quote(str(installed.folder))}"]
    mounts += [f"mount -t tmpfs -o ro tmpfs {shlex.quote(str(folder))}" for folder in hidden]
    return (
        *own_mounts(" && ".join(mounts)),
        "env",
        "-i",
        "HOME=/nonexistent",
        f"TMPDIR={Path.cwd()}",
        installed.crewplug,
    )


def test_a_read_only_install_uses_the_kernels_of_its_warmup(installed, example):
    assert_runs_the_example(example, *read_only(installed))
    assert "optimal" in call(*read_only(installed), "runs", cwd=example)


def test_a_read_only_install_with_no_warmup_keeps_kernels_in_the_temporary_folder(installed, here):
    *sandbox, _ = read_only(installed, installed.kernels)
    one_kernel = "import crewplug.engine.columns as c; c.columns_of([]); print(len(c._keys.stats.cache_hits))"
    assert [call(*sandbox, installed.python, "-c", one_kernel) for _ in range(2)] == ["0\n", "1\n"]
    assert list(here.glob("crewplug-0/kernels-*/*"))


@pytest.mark.parametrize("module", [home_line, fatigue, night_premium])
def test_each_vendor_cost_changes_the_plan_to_the_enumerated_optimum(installed, here, module):
    """A red task that two drivers can take, four hours that one or two can drive, and a ride out at night."""
    day = write_files(
        here / "day",
        tasks="task_id,from_location,to_location,start,end,vehicle,line\n"
        "blue,A,A,06:00,07:30,V1,blue\nred,A,A,06:00,07:30,V2,red\nopen,A,A,08:00,09:00,V3,red\n"
        "long1,A,A,12:00,14:00,V4,\nlong2,A,A,14:00,16:00,V4,\nout,A,B,22:00,23:00,V5,\nback,B,A,23:20,24:00,V6,\n",
        duties="duty_id,kind,start_location,end_location,start,end\n"
        "Blue,regular,A,A,05:45,09:10\nRed,regular,A,A,05:45,09:05\nOut,regular,A,B,21:45,23:10\n"
        "S1,standby,A,A,11:00,17:00\nS2,standby,A,A,13:00,17:00\nS3,standby,A,A,21:00,25:00\n",
        assignments="duty_id,task_id,role\nBlue,blue,drive\nRed,red,drive\nOut,out,drive\n",
        transfers="from_location,to_location,minutes\nA,B,30\n",
    )
    options = {"per_square_hour": 90} if module is fatigue else {}
    (day / "crewplug.toml").write_text("[cost.fatigue]\nper_square_hour = 90")
    problem = read(load_config({"input": day, "config": os.devnull}, {})).problem
    vendors = list(module.terms(problem, module.MODEL.options(**options)))
    terms = default_terms(problem) + vendors

    def cost_of_run(*flags):
        call(installed.crewplug, "run", day, "--time-limit", "600", "--cost", "minimal-change", *flags)
        plan = {}
        for duty_id, task_id, role in rows("out/assignments.csv", "duty_id", "task_id", "role"):
            plan[duty_id] = (*plan.get(duty_id, ()), Step(problem.tasks[task_id], role))
        return review_plan(problem, terms, plan).cost

    unaware, aware = cost_of_run(), cost_of_run("--cost", module.MODEL.name)
    assert unaware > aware == optimum(problem, terms) == summary()["cost"]
    assert vendors[0].name in summary()["cost_by_term"]


def test_the_vendors_options_are_validated_and_its_readme_works(installed, example):
    config = example / "crewplug.toml"
    config.write_text(snippets("../examples/vendor-costs/README.md", "toml")[0] + "[cg]\npatience = 0")
    assert "off_home_line" in call(installed.crewplug, "run", example)
    config.write_text("[cost.night-premium]\nstart = 'dusk'\nper_minuet = 1")
    said = call(installed.crewplug, "run", example, status=2)
    assert "cost.night-premium.start: expected a time" in said
    assert "the nearest known one is 'cost.night-premium.per_minute'" in said


@pytest.mark.parametrize("kind", ["adapter", "cost", "solver", "exporter", "backend"])
def test_a_new_plugin_installs_passes_its_test_and_runs(installed, shuttle, kind):
    *_, usage = call(installed.crewplug, "new-plugin", kind, f"new-{kind}").splitlines()
    package = Path(f"crewplug-new-{kind}")
    installed.install(f"./{package}")
    shutil.rmtree(package / "src")
    assert "1 passed" in call(installed.python, "-m", "pytest", package)
    day = package / "tests" / "sample" if kind == "adapter" else shuttle
    call(installed.crewplug, *usage.replace("INPUT", str(day)).split()[1:])
    assert f"new-{kind}" in call(installed.crewplug, "show")


def test_the_tutorial_works_as_written(installed, here):
    pip = shlex.join([sys.executable, "-m", "uv", "pip", "install", "--python", str(installed.python)])
    first_command = "crewplug new-plugin cost"
    activate = f'export PATH={shlex.quote(str(installed.folder / "bin"))}:"$PATH"'
    follow("vendors/tutorial.md", here, {"pip install": pip, first_command: f"{activate}\n{first_command}"})
    assert summary()["cost_by_term"]["place_bonus"] == 7 * 15
