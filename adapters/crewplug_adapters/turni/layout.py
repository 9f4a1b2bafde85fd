"""The layout file: which records there are, in which files, with which fields."""

import tomllib
from collections import Counter
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, ValidationError, model_validator

from crewplug.api import Fault, InputError, Options, Source

COPY = "crewplug_layout.toml"  # beside the files that were written by it
_DEFAULT = Path(__file__).with_name("default_layout.toml")

Kind = Literal["relief_point", "transfer", "knowledge", "task", "duty", "duty_task"]
# By kind of record, the fields that it must have and those that it may have.
FIELDS: dict[Kind, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "relief_point": (("id",), ("name", "canteen", "base")),
    "transfer": (("from", "to", "minutes"), ()),
    "knowledge": (("base", "kind", "value"), ()),
    "task": (("id", "from", "to", "start", "end"), ("train", "route", "stock", "passenger_only", "personal")),
    "duty": (("id", "base", "start", "end"), ("kind", "end_base")),
    "duty_task": (("task",), ("duty", "passenger")),
}


class TurniOptions(Options):
    layout: Path | None = Field(default=None, examples=["layout.toml"])
    """The file that describes the records. Without it, crewplug's default layout is used."""


class Record(Options):
    """One kind of line.

    `fields` lists its fields in order, with widths unless there is a separator. A field whose name begins
    with `_` is ignored.
    """

    file: Annotated[str, Field(pattern=r"^[^/\\.][^/\\]*$")]
    tag: str = ""
    fields: dict[str, Annotated[int, Field(ge=1, le=10_000)]] | list[str]


class Layout(Options):
    separator: Annotated[str, Field(pattern=r'^[^"\r\n]$')] | None = None
    time: Literal["HH:MM", "HHMM", "minutes", "seconds"] = "HH:MM"
    comment: Annotated[str, Field(min_length=1)] | None = None
    yes: str = "Y"
    no: str = "N"
    kinds: dict[Literal["regular", "standby", "amplitude", "extra"], str] = Field(default={})
    knowledge: dict[Literal["route", "stock"], str] = Field(default={})
    records: dict[Kind, Record]

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if "task" not in self.records or ("duty" in self.records) != ("duty_task" in self.records):
            raise ValueError("expected a task record, and duty and duty_task records both or neither")
        uses = Counter(record.file for record in self.records.values())
        tags = Counter((record.file, record.tag.casefold()) for record in self.records.values())
        for kind, record in self.records.items():
            required, optional = FIELDS[kind]
            names = {name for name in record.fields if not name.startswith("_")}
            if not {*required} <= names <= {*required, *optional, "tag"}:
                raise ValueError(
                    f"expected {kind} to have {', '.join(required)}, "
                    f"and else only tag, {', '.join(optional)} or names that begin with _"
                )
            if (
                bool(record.tag) != ("tag" in names)
                or (uses[record.file] > 1 and not record.tag)
                or tags[record.file, record.tag.casefold()] > 1
            ):
                raise ValueError(
                    f"expected {kind} to have a tag of its own and a field for it, or a file to itself"
                )
            if not self.separator and isinstance(record.fields, list):
                raise ValueError(f"expected widths for the fields of {kind}, or a separator")
        return self


def load_layout(options: TurniOptions, source: Source | None = None) -> tuple[Layout, str]:
    """The layout and its text. A copy in the input wins over the option, and that over the default."""
    path = options.layout or _DEFAULT
    if source and source.has(COPY):
        name, text = COPY, source.text(COPY)
    else:
        name, text = str(path), Source(path).text(path.name)
    try:
        return Layout.model_validate(tomllib.loads(text)), text
    except tomllib.TOMLDecodeError as error:
        raise InputError(Fault(f"expected TOML: {error}", name)) from None
    except ValidationError as error:
        found = (
            (".".join(map(str, fault["loc"])), fault["msg"].removeprefix("Value error, "))
            for fault in error.errors()
        )
        raise InputError(
            *(Fault(f"{key}: {message}" if key else message, name) for key, message in found)
        ) from None
