"""A record of what was read from a run's inputs, so that warnings can name the rest."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path

from crewplug.inputs.files.cells import header_keys
from crewplug.inputs.files.grid import header_key
from crewplug.inputs.files.workbook import Workbook
from crewplug.model.layout import Column


def matches(name: str, patterns: Iterable[str]) -> bool:
    """Whether a name matches one of the shell patterns, in any letter case."""
    return any(name == pattern or fnmatchcase(name.casefold(), pattern.casefold()) for pattern in patterns)


def names_column(header: str, patterns: Iterable[str]) -> bool:
    """Whether a header matches one of the patterns. Letter case and spacing do not count."""
    keys = ("*".join(map(header_key, pattern.split("*"))) for pattern in patterns)
    return matches(header_key(header), keys)


@dataclass
class TableUsage:
    """Which columns of one file or sheet were asked for, over all the times that it was read."""

    file: str
    columns: list[Column] = field(default_factory=list)  # those that were asked for
    header: list[str] = field(default_factory=list)
    known: set[str] = field(default_factory=set)
    further: dict[str, None] = field(default_factory=dict)  # the other filled headers, in order

    def note(
        self, columns: Iterable[Column], header: list[str], further: Iterable[str], known: Iterable[str]
    ) -> None:
        self.columns += [column for column in columns if column not in self.columns]
        self.header = header
        self.further |= dict.fromkeys(further)
        self.known.update(known)

    def unused(self, known: Collection[str]) -> list[str]:
        """The filled headers that nobody read. Of a column's several names, only the first found is read."""
        keys = set(map(header_key, self.header))
        read = [
            next((name for name in (column.name, *column.aliases) if header_key(name) in keys), column.name)
            for column in self.columns
        ]
        return [header for header in self.further if not names_column(header, [*read, *self.known, *known])]

    def absent(self) -> list[str]:
        """The columns that were asked for, but that the file does not have."""
        keys = set(map(header_key, self.header))
        return [column.name for column in self.columns if keys.isdisjoint(header_keys([column]))]


@dataclass
class BookUsage:
    """A workbook, and the sheets of it that were read."""

    book: Workbook
    read: set[str] = field(default_factory=set)


@dataclass
class Usage:
    """What was read from all the inputs of a run. Files go by their full paths, such as
    `/in/day.zip/tasks.csv`.
    """

    files: set[Path] = field(default_factory=set)
    tables: dict[Path, TableUsage] = field(default_factory=dict)
    books: dict[Path, BookUsage] = field(default_factory=dict)
    empty: set[Path] = field(default_factory=set)  # the tables whose files are empty, as they were asked for
