"""crewplug's own settings. Plugins bring the models of their sections."""

import codecs
import datetime
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from crewplug.config.layers import as_names
from crewplug.inputs.files.dates import is_dated
from crewplug.model.rules.options import Options, Rules, Time
from crewplug.model.service_day import zone_named

LogFormat = Literal["text", "json"]
PLANNING_COST = "duty-pay"


def _as_encoding(name: str) -> str:
    try:
        "".encode(name)
    except LookupError:
        raise ValueError("expected an encoding, such as cp1250") from None
    return codecs.lookup(name).name


def _as_date(given: object) -> datetime.date:
    try:
        return datetime.date.fromisoformat(str(given).strip())
    except ValueError:
        raise ValueError("expected a date as YYYY-MM-DD") from None


def _undated(given: object) -> object:
    """A time with a date is placed only once the input has told its service date and zone."""
    return None if is_dated(str(given)) else given


def _as_share(given: object) -> float:
    text = str(given).strip()
    with suppress(ValueError):
        if 0 <= (share := float(text[:-1]) / 100 if text.endswith("%") else float(text)) < 1:
            return share
    raise ValueError("expected a share from 0 to under 1, such as 0.01 or 1%")


Names = Annotated[list[str], Field(min_length=1), BeforeValidator(as_names)]


class Cost(Options):
    models: Names = Field(default=["minimal-change"])
    """The cost models, which add up. In planning from scratch the default is duty-pay."""


class Settings(Options):
    """`crewplug.toml`. A relative path in it starts from the file's folder."""

    input: Path = Path()
    """The schedule to read: a folder, a zip or a file."""
    adapter: str | None = Field(default=None, examples=["hastus"])
    """The input's format. Without it, the format is detected."""
    encoding: Annotated[str, AfterValidator(_as_encoding)] | None = Field(default=None, examples=["cp1250"])
    """The code page of input files that are not Unicode. Without it, they are read as Windows-1252."""
    changes: Path | None = Field(default=None, examples=["changes.csv"])
    """A file of changes, in place of the input's own."""
    absent: Annotated[list[str], BeforeValidator(as_names)] = Field(default=[])
    """The ids of duties whose drivers are absent. These add to the other changes."""
    timetable: Path | None = Field(default=None, examples=["new-export"])
    """A later export of the timetable. What differs from the input's becomes changes."""
    realtime: Path | None = Field(default=None, examples=["trip-updates.pb"])
    """A GTFS-Realtime file of trip updates, which become changes."""
    closure: Annotated[
        list[str], BeforeValidator(lambda given: [given] if isinstance(given, str) else given)
    ] = Field(default=[])
    """Closed tracks, each written as "no trains between A and B from 10:00 to 16:00"."""
    side_tables: Path | None = Field(default=None, examples=["."])
    """A folder with tables to add to the input, such as locations.csv, if you cannot put them beside it."""
    date: Annotated[datetime.date, BeforeValidator(_as_date)] | None = Field(
        default=None, examples=["2024-03-01"]
    )
    """The service date, where the input holds several."""
    timezone: Annotated[str, AfterValidator(lambda name: zone_named(name).key)] | None = Field(
        default=None, examples=["Europe/Brussels"]
    )
    """The time zone of the schedule's times. Without it, the zone in the table `locations` is used."""
    int96: Literal["utc", "local"] | None = Field(default=None, examples=["utc"])
    """What Parquet's old INT96 timestamps hold: instants, as from Spark, or local times, as from Impala."""
    known_columns: Annotated[list[str], BeforeValidator(as_names)] = Field(default=[])
    """Further columns that the input is meant to carry, so that no warning names them."""
    known_files: Annotated[list[str], BeforeValidator(as_names)] = Field(default=[])
    """Files that are meant to lie in the input unread, as patterns such as "*.log"."""
    now: Annotated[Time | None, BeforeValidator(_undated, json_schema_input_type=str | None)] = Field(
        default=None, examples=["14:10"]
    )
    """The time of a repair during the day. Tasks that began earlier stay as they are."""
    go_back: bool = False
    """Allow a `now` before the one at which the input was repaired."""
    preset: str | None = Field(default=None, examples=["tram"])
    """A named set of rules, costs and solver. Your own settings override it."""
    solver: str = "cg"
    """The method that repairs or plans the schedule."""
    backend: str = "highs"
    """The library that solves linear and integer programs: highs, gurobi or pyomo."""
    time_limit: Annotated[float, Field(gt=0, allow_inf_nan=False)] = 60
    """Seconds for the whole command."""
    gap: Annotated[float, BeforeValidator(_as_share, json_schema_input_type=float | str)] = 0
    """Stop once it is proven that at most this share of the cost could be saved: 0.01, or "1%"."""
    seed: Annotated[int, Field(ge=0, le=2_000_000_000)] = 0
    """Seeds every random choice."""
    threads: Annotated[int, Field(ge=1, le=1024)] | None = Field(default=None, examples=[2])
    """Threads for the solver. Without it, there is one for each core."""
    export: Names = Field(default=["tables", "html"])
    """The formats to write."""
    explain: bool = True
    """Keep some of the time to find why tasks stay uncovered, and what would cover them."""
    out: Path = Path("out")
    """The output folder. Each run replaces it whole."""
    store: Path = Path("crewplug.duckdb")
    """The file that keeps the history of runs."""
    fail_on_uncovered: bool = False
    """Exit with 3 if tasks stay uncovered."""
    log_format: LogFormat = "text"
    """How to log to stderr."""
    plugins: Annotated[list[str], BeforeValidator(as_names)] | None = Field(
        default=None, examples=[["crewplug"]]
    )
    """The only distributions whose plugins load, each as NAME or NAME==VERSION."""
    rules: Rules = Field(default_factory=Rules)
    """The rules that a changed duty must obey. Durations are minutes."""
    cost: Cost = Field(default_factory=Cost)
