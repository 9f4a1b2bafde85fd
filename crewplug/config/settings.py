"""The host's own settings. Plugins bring the models of their sections."""

import codecs
import datetime
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from crewplug.model.rules import Options, Rules
from crewplug.model.times import parse_time

LogFormat = Literal["text", "json"]


def _as_time(value: Any) -> int:
    if isinstance(value, datetime.time):  # TOML reads an unquoted 16:00:00 as a time
        value = value.isoformat("seconds")
    return parse_time(str(value))


def _as_names(value: Any) -> Any:
    names = [name.strip() for name in value.split(",")] if isinstance(value, str) else value
    return list(dict.fromkeys(map(str, names))) if isinstance(names, list) else names


def _as_encoding(name: str) -> str:
    try:
        "".encode(name)
    except LookupError:
        raise ValueError("expected an encoding, such as cp1250") from None
    return codecs.lookup(name).name


Time = Annotated[int, BeforeValidator(_as_time, json_schema_input_type=str)]
Names = Annotated[list[str], Field(min_length=1), BeforeValidator(_as_names)]


class Cost(Options):
    models: Names = Field(default=["minimal-change"])
    """The cost models, which add up."""


class Settings(Options):
    """`crewplug.toml`. A relative path in it starts from the file's folder."""

    input: Path = Path()
    """A folder, a zip or a file."""
    adapter: str | None = None
    """The input's format. It is detected if not given."""
    encoding: Annotated[str, AfterValidator(_as_encoding)] | None = None
    """The code page of input files that are not Unicode. Windows-1252 if not given."""
    changes: Path | None = None
    """A file of changes, in place of the input's own."""
    now: Time | None = None
    """Tasks that began earlier stay as they are."""
    solver: str = "cg"
    backend: str = "highs"
    """The LP/MIP back end."""
    time_limit: Annotated[float, Field(gt=0, allow_inf_nan=False)] = 60
    """Seconds for the whole command."""
    seed: Annotated[int, Field(ge=0, le=2_000_000_000)] = 0
    threads: Annotated[int, Field(ge=1, le=1024)] | None = None
    """All cores if not given."""
    export: Names = Field(default=["tables"])
    out: Path = Path("out")
    store: Path = Path("crewplug.duckdb")
    fail_on_uncovered: bool = False
    """Exit with 3 if tasks stay uncovered."""
    log_format: LogFormat = "text"
    rules: Rules = Field(default_factory=Rules)
    cost: Cost = Field(default_factory=Cost)
