"""Checking an adapter on a sample of its format."""

import shutil
from collections.abc import Iterator
from contextlib import suppress
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory

from crewplug.inputs.files.opened import OpenInput
from crewplug.inputs.files.source import Source
from crewplug.model.errors import InputError, describe_error
from crewplug.model.rules.options import Options
from crewplug.model.tables import Schedule
from crewplug.pipeline.stages.reading import checked_schedule
from crewplug.plugin.records import Adapter
from crewplug.testing._common import GivenOptions, checking, files_in, require


def check_adapter(
    adapter: Adapter | str, sample: str | PathLike[str], options: GivenOptions = None
) -> Schedule:
    """Check an adapter on the folder `sample`, which holds a small input in its format.

    The sample must read as a valid schedule, and the same from a zip. With any file damaged, it must either
    read or raise an `InputError`. Returns the schedule, so that a test can go on to check its values.
    """
    with checking(Adapter, adapter, options) as (record, chosen), TemporaryDirectory() as scratch:
        folder, empty = Path(shutil.copytree(sample, Path(scratch, "sample"))), Path(scratch, "empty")
        empty.mkdir()
        files, opened = files_in(folder), OpenInput(folder)
        schedule = checked_schedule(record, chosen, opened)
        require(len(schedule.tasks), "read no task from the sample")
        require(files_in(folder) == files, "changed its input")
        zipped = OpenInput(Path(shutil.make_archive(f"{scratch}/zipped", "zip", folder)))
        require(
            checked_schedule(record, chosen, zipped) == schedule, "read the sample differently from a zip"
        )
        require(not record.detect(Source(empty), chosen), "detected its format in an empty folder")
        if record.detect is not Adapter.detect:
            require(record.detect(Source(folder), chosen), "did not detect its format in the sample")
        for name, data in files.items():
            if name.casefold() in map(str.casefold, opened.files_read):
                _damage(record, chosen, folder, name, data)
        return schedule


def _damage(adapter: Adapter, options: Options, folder: Path, name: str, data: bytes) -> None:
    for harm, left in _damaged(data):
        (folder / name).unlink(missing_ok=True)
        if left is not None:
            (folder / name).write_bytes(left)
        try:
            with suppress(InputError):
                checked_schedule(adapter, options, OpenInput(folder))
        except Exception as error:
            require(False, f"expected an InputError where {name} {harm}, not {describe_error(error)}")
    (folder / name).write_bytes(data)


def _damaged(data: bytes) -> Iterator[tuple[str, bytes | None]]:
    header, line_end, rest = data.partition(b"\n")
    yield "is missing", None
    yield "is empty", b""
    yield "has only its first line", header + line_end
    yield "lacks its first line", rest
    yield "is cut short", data[: len(data) * 2 // 3]
    yield "has letters for some digits", header + line_end + rest.replace(b"0", b"x")
    yield "is no text", bytes(range(256))
