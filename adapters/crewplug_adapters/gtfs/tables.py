"""A feed's files, with TODS's supplements laid over them."""

from collections import defaultdict
from collections.abc import Collection, Container, Iterable, Mapping, Sequence
from dataclasses import replace

from crewplug.api import Column, Source
from crewplug_adapters.common.notices import note, warn
from crewplug_adapters.common.rows import Row, fault_at, grouped
from crewplug_adapters.gtfs.files import FILES, PASSED_OVER, File

Where = Mapping[str, Container[str]] | None

_DELETE = Column("TODS_delete", "flag", required=False)


class AllBut:
    """A filter for `where` that skips some values. A mistyped id is therefore read, and can be reported."""

    def __init__(self, values: Collection[str]) -> None:
        self._values = values

    def __contains__(self, value: object) -> bool:
        return value not in self._values


class Tables:
    """Reads a feed's files by name, without the `.txt`.

    `trip_columns` are further columns of trips.txt that the caller reads. `deleted_keys` holds, for each file
    that has been read, the ids that its supplement removes.
    """

    def __init__(self, source: Source, with_supplements: bool, trip_columns: Sequence[Column] = ()) -> None:
        self.source, self._with_supplements = source, with_supplements
        self.deleted_keys: dict[str, set[str]] = defaultdict(set)
        trips = FILES["trips"]
        self._files = FILES | {"trips": trips._replace(columns=(*trips.columns, *trip_columns))}
        self._whole: dict[str, list[Row]] = {}
        source.pass_over(*PASSED_OVER)

    @property
    def deleted(self) -> set[str]:
        """The trips that a supplement has removed, by themselves or with their route."""
        return self.deleted_keys["trips"]

    def has(self, name: str) -> bool:
        return self.source.has(f"{name}.txt") or self._has_supplement(name)

    def rows(self, name: str, where: Where = None) -> list[Row]:
        """A file's rows with its supplement applied. A missing file has none."""
        if where:
            return self._read(name, where)
        if name not in self._whole:
            self._whole[name] = self._read(name, None)
        return self._whole[name]

    def by_id(self, name: str) -> dict[str, Row]:
        (key,) = FILES[name].key
        groups = grouped(self.rows(name), key)
        warn(
            f"a {key} is on several rows, of which the last is used",
            [name for name, rows in groups.items() if name and len(rows) > 1],
            f"{name}.txt",
        )
        return {name: rows[-1] for name, rows in groups.items()}

    def _read(self, name: str, where: Where) -> list[Row]:
        file, rows = self._files[name], []
        if self.source.has(f"{name}.txt"):
            rows = self.source.rows(
                f"{name}.txt", file.columns, where, known=file.known, may_be_empty=file.is_optional
            )
        return self._supplemented(name, rows, where) if self._has_supplement(name) else rows

    def _has_supplement(self, name: str) -> bool:
        return self._with_supplements and bool(FILES[name].key) and self.source.has(f"{name}_supplement.txt")

    def _supplemented(self, name: str, rows: list[Row], where: Where) -> list[Row]:
        """Apply a supplement. A new key adds a row, `TODS_delete` removes one, and other filled cells
        overwrite.
        """
        file, supplement = self._files[name], f"{name}_supplement.txt"
        loose = [item if item.name in file.key else replace(item, required=False) for item in file.columns]
        further = self.source.rows(supplement, [*loose, _DELETE], where, known=file.known, may_be_empty=True)
        deleted = {_key(row, file): row for row in further if row[_DELETE.name]}
        listed = {_key(row, file): row for row in rows}
        added = []
        for row in (row for row in further if not row[_DELETE.name]):
            if (key := _key(row, file)) in deleted:
                message = f"expected once, since row {deleted[key]['source_row']} deletes it"
                self.source.fault(fault_at(row, "/".join(file.key), _name(row, file), message))
            elif key in listed:
                listed[key] |= {column: cell for column, cell in row.items() if cell is not None}
            else:
                listed[key] = row
                added.append(row)
        if self.source.has(f"{name}.txt"):
            strays = (_name(row, file) for key, row in deleted.items() if key not in listed)
            warn(f"a supplement deletes rows that {name}.txt lacks", strays, supplement)
            _warn_of_incomplete(added, file, name)
        if len(file.key) == 1:
            self.deleted_keys[name].update(row[file.key[0]] for row in deleted.values())
        note("a supplement deletes rows", len(deleted), file=name)
        return [row for row in (*rows, *added) if _key(row, file) not in deleted]


def _key(row: Row, file: File) -> object:
    key = tuple(map(row.get, file.key))
    return id(row) if None in key else key


def _name(row: Row, file: File) -> str:
    return "/".join(str(row[part]) for part in file.key)


def _warn_of_incomplete(added: Iterable[Row], file: File, name: str) -> None:
    """Warn of added rows that lack values. Such a row most likely misspells the id of one to change."""
    needed = [column.name for column in file.columns if column.required]
    warn(
        f"a supplement's rows match none of {name}.txt, and lack values that new ones need",
        [_name(row, file) for row in added if None in map(row.get, needed)],
        f"{name}_supplement.txt",
    )
