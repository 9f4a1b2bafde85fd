"""The compiled kernels on disk."""

import os
import shutil
from concurrent.futures import ThreadPoolExecutor

import grimp
import numba

from crewplug.api import Clock, Job
from crewplug.engine import kernel_cache
from crewplug.engine.kernels import kernel, pausing_to_compile
from support.files import ROOT


def test_the_key_changes_with_each_module_that_a_kernel_can_read(here, monkeypatch):
    graph = grimp.build_graph("crewplug", cache_dir=None)
    readable = graph.find_descendants("crewplug.engine")
    readable |= graph.find_upstream_modules("crewplug.engine", as_package=True)
    assert "crewplug.model.times" in readable
    shutil.copytree(ROOT / "crewplug", here / "crewplug", ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setattr(kernel_cache, "_PACKAGE", here / "crewplug")
    keys = {kernel_cache._key.__wrapped__()}
    for module in readable:
        path = here.joinpath(*module.split("."))
        with (path / "__init__.py" if path.is_dir() else path.with_suffix(".py")).open("a") as file:
            file.write("MINUTE = 61\n")
        keys.add(kernel_cache._key.__wrapped__())
    assert len(keys) == len(readable) + 1


def test_the_key_changes_with_the_version_of_crewplug(monkeypatch):
    before = kernel_cache._key.__wrapped__()
    monkeypatch.setattr(kernel_cache, "version", lambda name: "99")
    assert kernel_cache._key.__wrapped__() != before


def test_a_damaged_kernel_is_compiled_again(here, monkeypatch):
    def double(number):
        return 2 * number

    monkeypatch.setattr("numba.config.CACHE_DIR", str(here))
    monkeypatch.setattr(kernel_cache.KernelCache, "names", set())
    assert kernel(double)(2) == 4
    assert ((loaded := kernel(double))(3), len(loaded.stats.cache_hits)) == (6, 1)
    (file,) = here.glob("kernels-*/*")
    file.write_bytes(file.read_bytes()[:100])
    assert ((compiled := kernel(double))(4), len(compiled.stats.cache_hits)) == (8, 0)


def test_a_temporary_cache_that_others_can_write_is_not_used(here, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(here))
    folder = here / f"crewplug-{os.getuid()}"
    assert kernel_cache._private_temporary_folder(create=True) == folder
    folder.chmod(0o777)
    assert kernel_cache._private_temporary_folder(create=True) is None


def test_a_job_waits_for_any_kernel_but_for_other_functions_only_in_its_own_thread(here, monkeypatch):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(here))
    monkeypatch.setattr(kernel_cache.KernelCache, "names", set())
    reports = []

    def count_after(function, in_thread):
        with ThreadPoolExecutor(1) as other:
            assert (other.submit(function, 1).result() if in_thread else function(1)) > 1
        return len(reports)

    job = Job(problem=None, terms=(), backend=None, clock=Clock(60), report=reports.append)
    with pausing_to_compile(job):
        assert count_after(numba.njit(lambda x: x + 1), in_thread=True) == 0
        assert count_after(numba.njit(lambda x: x + 2), in_thread=False) == 1
        assert count_after(kernel(lambda x: x + 3), in_thread=True) == 2
