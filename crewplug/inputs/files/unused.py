"""Warnings of what a user supplied and nobody read: files, folders, sheets and columns."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from difflib import get_close_matches
from pathlib import Path, PurePosixPath

from crewplug.inputs.files.folders import PARQUET, Files, Folder, holds_no_data, joined
from crewplug.inputs.files.grid import header_key
from crewplug.inputs.files.own_files import CONFIG, MANIFEST, SUMMARY
from crewplug.inputs.files.source import Source
from crewplug.inputs.files.usage import TableUsage, matches
from crewplug.model.errors import InputError
from crewplug.model.log import log
from crewplug.model.tables import APPLIED_CHANGES, CHANGES, LAYOUTS, SCHEDULE_LAYOUTS

_INPUT_TABLES = [layout.name for layout in SCHEDULE_LAYOUTS]
_RESULTS = [name for name in LAYOUTS if name not in _INPUT_TABLES]
_RESULT_FILES = [name + suffix for name in _RESULTS for suffix in (".csv", PARQUET)]
_OWN_FILES = (
    f"{CONFIG}*",
    SUMMARY,
    "report.html",
    "*.applied-[0-9]*",
    "crewplug.duckdb*",
)
# What adapters keep in `extra` to write it back, and so what an output's tables carry.
_ADAPTERS_PREFIXES = ("tods_", "hastus_", "turni_")
_ADAPTERS_COLUMNS = ("dty_operating_days", "trp_operating_days", "dty_type", "trp_number")
_PLANNINGS_COLUMNS = ("night", "border")  # planning from scratch marks its duties so
_MOST_NAMED = 30
_SECONDS_TO_COPY = 10  # copying an output gives its files new times, in any order


def warn_of_unread_files(source: Source, known: Collection[str], spoken_for: Collection[Path]) -> None:
    """`known` are patterns. `spoken_for` are the files and folders that the run's settings name."""
    search = _Search(source, known, spoken_for)
    if unread := list(dict.fromkeys([*search.in_input(), *search.in_side_tables(), *search.in_workbooks()])):
        log.warning(
            f"did not read {_listed(unread)}; check the names, or list what may be ignored in `known_files`"
        )


def unread_files(source: Source, known: Collection[str]) -> list[str]:
    """Those of another input of the run, such as a later timetable."""
    return list(_Search(source, known, ()).in_input())


def warn_of_unused_columns(source: Source, known: Collection[str]) -> None:
    for table in source._usage.tables.values():
        layouts = {layout.name for layout in SCHEDULE_LAYOUTS if list(layout.columns) == table.columns}
        if not layouts.isdisjoint((CHANGES.name, APPLIED_CHANGES.name)):
            continue  # their cells are reported row by row
        own = [*(_ADAPTERS_COLUMNS if layouts else ()), *(_PLANNINGS_COLUMNS if "duties" in layouts else ())]
        unused = table.unused([*known, *own])
        if unused := [header for header in unused if not header.startswith(_ADAPTERS_PREFIXES)]:
            columns, them = ("columns", "them") if len(unused) > 1 else ("column", "it")
            kept = f", and only keeps {them} for plugins" if layouts else ""
            log.warning(
                f"{table.file}: crewplug does not use the {columns} "
                f"{_listed([_with_hint(header, table) for header in unused])}{kept}; "
                f"if that is intended, list {them} in `known_columns`"
            )


class _Search:
    def __init__(self, source: Source, known: Collection[str], spoken_for: Collection[Path]) -> None:
        self._source, self._usage = source, source._usage
        self._known = [*known, *source._known_files]
        names = source._files.entries("").keys()
        # One exporter's subfolder may have been moved away from its manifest.
        if not names.isdisjoint((MANIFEST, SUMMARY)) or {"uncovered.csv", "breaches.csv"} <= names:
            self._known += _RESULT_FILES
        self._settled = {*self._usage.files, *(path.resolve() for path in spoken_for)}
        self._written = set(_written_by_crewplug(source._files, source._root))
        if source._zip is None:  # the input may be one exporter's subfolder
            self._written.update(_written_by_crewplug(Folder(source._root.parent), source._root.parent))

    def in_input(self) -> Iterator[str]:
        source = self._source
        if source._named_file is None:
            yield from self._in_folder("")
        elif source._root / source._named_file not in self._usage.files and source._named_file != CONFIG:
            yield source._named_file

    def in_side_tables(self) -> Iterator[str]:
        """That folder is often the current one, so only what is named like a table counts."""
        folder = self._source._options.side_tables
        if folder is None or folder.resolve() == self._source._root:
            return
        written = set(_written_by_crewplug(Folder(folder), folder.resolve()))
        for name in Folder(folder).entries(""):
            path = folder.resolve() / name
            if _is_named_like_a_table(name) and path not in written and not self._is_settled(path, name):
                yield str(folder / name)

    def in_workbooks(self) -> Iterator[str]:
        for path, usage in self._usage.books.items():
            book = usage.book
            if path in self._written and not usage.read:
                continue
            if matches(book.file, self._known):
                continue
            # Of a later export of the timetable, only the tasks are meant to be read.
            is_later = self._source._options.timetable in (path, path.parent)
            harmless = set(map(header_key, LAYOUTS if is_later else _RESULTS))
            for sheet in book.sheets:
                is_quiet = (
                    holds_no_data(sheet) or header_key(sheet) in harmless or self._is_known_sheet(sheet)
                )
                if sheet not in usage.read and not is_quiet and book.is_filled(sheet):
                    yield f"the sheet {sheet!r} of {book.file}"

    def _in_folder(self, folder: str) -> Iterator[str]:
        source = self._source
        for name, is_folder in source._files.entries(folder).items():
            inner = joined(folder, name)
            path = source._root / inner
            if path in self._written or self._is_settled(path, inner):
                continue
            if not is_folder:
                yield inner
            elif any(path in read.parents for read in self._usage.files):
                yield from self._in_folder(inner)
            elif self._looks_like_tables(inner):
                yield f"{inner}/"

    def _is_settled(self, path: Path, inner: str) -> bool:
        name = path.name
        return (
            path in self._settled
            or path.resolve() in self._settled
            or holds_no_data(name)
            or matches(name, [*_OWN_FILES, *self._known])
            or matches(inner, [pattern.rstrip("/") for pattern in self._known])
        )

    def _is_known_sheet(self, sheet: str) -> bool:
        return matches(
            sheet, [*self._known, *(PurePosixPath(pattern).stem for pattern in self._source._known_files)]
        )

    def _looks_like_tables(self, folder: str) -> bool:
        """Not an input or output of its own, which has a config."""
        entries = self._source._files.entries(folder)
        if CONFIG in entries or MANIFEST in entries:
            return False
        has_parts = any(name == "_SUCCESS" or name.lower().endswith(PARQUET) for name in entries)
        return bool(entries) and (
            has_parts
            or folder.lower().endswith((PARQUET, ".csv"))
            or any(map(_is_named_like_a_table, (PurePosixPath(folder).name, *entries)))
        )


def _written_by_crewplug(files: Files, root: Path) -> Iterator[Path]:
    """Not a file that somebody has edited since, such as the workbook beside the CSV files."""
    if files.entries("").get(MANIFEST) is not False:
        return
    with suppress(InputError):
        paths = [root / name for name in files.read(MANIFEST).decode(errors="replace").splitlines()]
        latest = _changed_at(root / MANIFEST) + _SECONDS_TO_COPY
        yield from (path for path in paths if _changed_at(path) <= latest)


def _changed_at(path: Path) -> float:
    """0 where that is not known, as in a zip."""
    try:
        return path.stat().st_mtime
    except (OSError, ValueError):
        return 0


def _is_named_like_a_table(name: str) -> bool:
    stem = name.casefold().partition(".")[0]
    return bool(get_close_matches(stem, _INPUT_TABLES, n=1, cutoff=0.8))


def _with_hint(header: str, table: TableUsage) -> str:
    near = get_close_matches(header.lower(), table.absent(), n=1, cutoff=0.8)
    return f"{header!r} (did you mean {near[0]!r}?)" if near else repr(header)


def _listed(names: list[str]) -> str:
    if len(names) > _MOST_NAMED:
        # What is most likely to matter must not fall off the end.
        names = sorted(names, key=lambda name: not _is_named_like_a_table(name))
        names = [*names[:_MOST_NAMED], f"{len(names) - _MOST_NAMED} more"]
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]}"
