"""How a table is described. Readers, writers, the store and `schemas/` all derive from these layouts."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    import pyarrow as pa

Kind = Literal["text", "time", "number", "flag", "list"]


@dataclass(frozen=True)
class Column:
    """The description of one column of a file or table, by which crewplug reads and checks its cells.

    Attributes:
        name: The column's header.
        kind: What a cell holds: "text", a "time" such as 25:10 that becomes seconds, a "number", a "flag"
            that is true or false, or a "list" of texts with | between them.
        meaning: What the column holds, in a sentence for users.
        required: The column must be in the header, and filled in every row.
        may_be_blank: A required column may have blank cells after all.
        choices: If there are any, these are the only values that a cell may hold.
        aliases: Other headers under which a file may have the column.
        parse: A function that reads a cell's text, in place of the kind's own reading. It raises ValueError
            for a cell that it cannot read.
    """

    name: str
    kind: Kind = "text"
    meaning: str = ""
    _: KW_ONLY
    required: bool = True
    may_be_blank: bool = False
    choices: tuple[str, ...] = ()
    aliases: tuple[str, ...] = ()
    parse: Callable[[str], Any] | None = None


@dataclass(frozen=True)
class Layout:
    """The description of a table: its name and its columns. `LAYOUTS` holds one for each published table.

    The Arrow table has three more columns than `columns` lists. `extra` maps the headers of a file's further
    columns to their text. `source_file` and `source_row` say where a row came from, so that a message can
    point the user to it.
    """

    name: str
    columns: tuple[Column, ...]

    @cached_property
    def schema(self) -> pa.Schema:
        """The Arrow schema. A time is an integer number of seconds."""
        import pyarrow as pa  # late, so that listing plugins stays quick

        types = {
            "text": pa.string(),
            "time": pa.int64(),
            "number": pa.float64(),
            "flag": pa.bool_(),
            "list": pa.list_(pa.string()),
        }
        return pa.schema(
            [
                *((column.name, types[column.kind]) for column in self.columns),
                ("extra", pa.map_(pa.string(), pa.string())),
                ("source_file", pa.string()),
                ("source_row", pa.int64()),
            ]
        )

    def table(self, rows: Iterable[Mapping[str, Any]] = ()) -> pa.Table:
        """Build the Arrow table from dicts by column name. A key that a row lacks becomes null."""
        import pyarrow as pa

        return pa.Table.from_pylist(list(rows), schema=self.schema)

    def conform(self, table: pa.Table) -> pa.Table:
        """Cast a table to the schema, and add the optional columns that it lacks as nulls.

        Raises ValueError if a required column is missing, or if a column is unknown.
        """
        import pyarrow as pa

        if table.schema.equals(self.schema, check_metadata=True):
            return table
        present = set(table.column_names)
        if missing := [c.name for c in self.columns if c.required and c.name not in present]:
            raise ValueError(f"table {self.name} lacks the column {', '.join(missing)}")
        if unknown := sorted(present - set(self.schema.names)):
            raise ValueError(f"table {self.name} has no column {', '.join(unknown)}; put it in `extra`")
        arrays = [
            table[field.name].cast(field.type) if field.name in present else pa.nulls(len(table), field.type)
            for field in self.schema
        ]
        return pa.Table.from_arrays(arrays, schema=self.schema)


def optional(name: str, kind: Kind, meaning: str) -> Column:
    return Column(name, kind, meaning, required=False)


# The columns of anything that goes from one place and time to another, such as a task or an activity.
MOVE = (
    Column("from_location", "text", "The place where it starts."),
    Column("to_location", "text", "The place where it ends."),
    Column("start", "time", "The time at which it starts."),
    Column("end", "time", "The time at which it ends."),
)
