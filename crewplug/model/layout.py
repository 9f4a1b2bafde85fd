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
    """A column of a file or table. `parse` replaces the kind's own reading of a cell.

    A `required` column must be in the header, and filled in every row unless it `may_be_blank`.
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
    """A table's columns. In Arrow, `extra` holds a file's further columns and `source_*` a row's origin."""

    name: str
    columns: tuple[Column, ...]

    @cached_property
    def schema(self) -> pa.Schema:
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
        """Build the Arrow table. A key that a row lacks becomes null."""
        import pyarrow as pa

        return pa.Table.from_pylist(list(rows), schema=self.schema)

    def conform(self, table: pa.Table) -> pa.Table:
        """Cast a plugin's table to the schema, filling the optional columns that it left out."""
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


MOVE = (
    Column("from_location", "text", "Where it starts."),
    Column("to_location", "text", "Where it ends."),
    Column("start", "time", "When it starts."),
    Column("end", "time", "When it ends."),
)
