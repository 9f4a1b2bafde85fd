"""Warnings about what a user supplied and nobody read: files, folders, sheets and columns."""

from collections.abc import Collection, Iterable, Iterator
from difflib import get_close_matches
from functools import cached_property
from pathlib import Path, PurePosixPath

from crewplug.inputs.files.folders import PARQUET, Folder, holds_no_data, joined
from crewplug.inputs.files.grid import header_key
from crewplug.inputs.files.opened import OpenInput
from crewplug.inputs.files.outputs import is_output, unedited_output_files
from crewplug.inputs.files.own_files import CONFIG, MANIFEST, SUMMARY
from crewplug.inputs.files.usage import TableUsage, matches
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
# Adapters keep these columns in `extra` to write them back, so an output's tables carry them.
_ADAPTER_PREFIXES = ("tods_", "hastus_", "turni_")
_ADAPTER_COLUMNS = ("dty_operating_days", "trp_operating_days", "dty_type", "trp_number")
_PLANNING_COLUMNS = ("night", "border")  # planning from scratch marks its duties so
_MOST_NAMED = 30


def warn_of_unread_files(
    opened: OpenInput, known: Collection[str], named_by_settings: Iterable[Path]
) -> None:
    """Name the files that nobody read, unless a pattern in `known` matches them or a setting names them."""
    search = _Search(opened, known, named_by_settings)
    if unread := list(dict.fromkeys([*search.in_input(), *search.in_side_tables(), *search.in_workbooks()])):
        log.warning(
            f"did not read {_listed(unread)}; check the names, or list what may be ignored in `known_files`"
        )


def unread_files(opened: OpenInput, known: Collection[str]) -> list[str]:
    """The unread files of a further input of the run, such as a later timetable."""
    return list(_Search(opened, known, ()).in_input())


def warn_of_unused_columns(opened: OpenInput, known: Collection[str]) -> None:
    for table in opened.usage.tables.values():
        layouts = {layout.name for layout in SCHEDULE_LAYOUTS if list(layout.columns) == table.columns}
        if not layouts.isdisjoint((CHANGES.name, APPLIED_CHANGES.name)):
            continue  # their cells are reported row by row
        own = [*(_ADAPTER_COLUMNS if layouts else ()), *(_PLANNING_COLUMNS if "duties" in layouts else ())]
        unused = table.unused([*known, *own])
        if unused := [header for header in unused if not header.startswith(_ADAPTER_PREFIXES)]:
            columns, them = ("columns", "them") if len(unused) > 1 else ("column", "it")
            kept = f", and only keeps {them} for plugins" if layouts else ""
            log.warning(
                f"{table.file}: crewplug does not use the {columns} "
                f"{_listed([_with_hint(header, table) for header in unused])}{kept}; "
                f"if that is intended, list {them} in `known_columns`"
            )


class _Search:
    """Finds the files and sheets that nobody read. It looks at the disk only where there could be any."""

    def __init__(self, opened: OpenInput, known: Collection[str], named_by_settings: Iterable[Path]) -> None:
        self._input, self._path, self._usage = opened, opened.path, opened.usage
        self._named_by_settings = named_by_settings
        self._known = [*known, *opened.ignored_files]
        # One exporter's subfolder may have been moved away from its manifest.
        if is_output(self._path) or all(map(self._path.files.has_file, ("uncovered.csv", "breaches.csv"))):
            self._known += _RESULT_FILES

    @cached_property
    def _used(self) -> set[Path]:
        return {*self._usage.files, *(path.resolve() for path in self._named_by_settings)}

    @cached_property
    def _written(self) -> set[Path]:
        """The files that crewplug itself wrote."""
        root = self._path.root
        written = set(unedited_output_files(self._path.files, root))
        if self._path.folder:  # the input may be one exporter's subfolder
            written.update(unedited_output_files(Folder(root.parent), root.parent))
        return written

    def in_input(self) -> Iterator[str]:
        named = self._path.named_file
        if named is None:
            yield from self._in_folder("")
        elif self._path.root / named not in self._usage.files and named != CONFIG:
            yield named

    def in_side_tables(self) -> Iterator[str]:
        """That folder is often the current one, so only what is named like a table counts."""
        folder = self._input.options.side_tables
        if folder is None or folder.resolve() == self._path.root:
            return
        written = set(unedited_output_files(Folder(folder), folder.resolve()))
        for name in Folder(folder).entries(""):
            path = folder.resolve() / name
            if (
                _is_named_like_a_table(name)
                and path not in written
                and not self._needs_no_warning(path, name)
            ):
                yield str(folder / name)

    def in_workbooks(self) -> Iterator[str]:
        for path, usage in self._usage.books.items():
            book = usage.book
            if not usage.read and path in self._written:
                continue
            if matches(book.file, self._known):
                continue
            # Of a later export of the timetable, only the tasks are meant to be read.
            is_later = self._input.options.timetable in (path, path.parent)
            ignored = set(map(header_key, LAYOUTS if is_later else _RESULTS))
            for sheet in book.sheets:
                is_expected = (
                    holds_no_data(sheet) or header_key(sheet) in ignored or self._is_known_sheet(sheet)
                )
                if sheet not in usage.read and not is_expected and book.is_filled(sheet):
                    yield f"the sheet {sheet!r} of {book.file}"

    def _in_folder(self, folder: str) -> Iterator[str]:
        for name, is_folder in self._path.files.entries(folder).items():
            inner = joined(folder, name)
            path = self._path.root / inner
            if path in self._written or self._needs_no_warning(path, inner):
                continue
            if not is_folder:
                yield inner
            elif any(path in read.parents for read in self._usage.files):
                yield from self._in_folder(inner)
            elif self._looks_like_tables(inner):
                yield f"{inner}/"

    def _needs_no_warning(self, path: Path, inner: str) -> bool:
        name = path.name
        return (
            path in self._used
            or path.resolve() in self._used
            or holds_no_data(name)
            or matches(name, [*_OWN_FILES, *self._known])
            or matches(inner, [pattern.rstrip("/") for pattern in self._known])
        )

    def _is_known_sheet(self, sheet: str) -> bool:
        return matches(
            sheet, [*self._known, *(PurePosixPath(pattern).stem for pattern in self._input.ignored_files)]
        )

    def _looks_like_tables(self, folder: str) -> bool:
        """A folder with a config or a manifest does not count, since it is an input or output of its own."""
        entries = self._path.files.entries(folder)
        if CONFIG in entries or MANIFEST in entries:
            return False
        has_parts = any(name == "_SUCCESS" or name.lower().endswith(PARQUET) for name in entries)
        return bool(entries) and (
            has_parts
            or folder.lower().endswith((PARQUET, ".csv"))
            or any(map(_is_named_like_a_table, (PurePosixPath(folder).name, *entries)))
        )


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
