"""`[gtfs]` in the config."""

from typing import Annotated, Literal

from pydantic import Field

from crewplug.api import Options

Names = tuple[Annotated[str, Field(coerce_numbers_to_str=True)], ...]


class FeedOptions(Options):
    routes: Names = ()
    """The routes to read, by id or short name. By default all are read."""
    route_types: Names = ()
    """The route types to read, such as [2] for rail. By default all are read."""
    agencies: Names = ()
    """The agencies to read, by id or name. By default all are read."""
    relief_points: Names | None = Field(default=None, examples=[["Hoboken"]])
    """Where drivers may change, by id or name. In a feed with no runs, the default is every terminal."""
    vehicles: Literal["auto", "blocks", "inferred"] = "auto"
    """Whether blocks are vehicles, or vehicles are inferred. `auto` infers them if most blocks are short."""
    min_turnaround: Annotated[float, Field(ge=0, le=1440)] = 5
    """The minutes that an inferred vehicle needs between two trips."""
    coupled_trains: bool = True
    """Trips that run as one train for a stretch need one driver there. With false, each needs its own."""


class GtfsOptions(FeedOptions):
    bases: Names | None = Field(default=None, examples=[["Hoboken"]])
    """Crew bases for a feed with no runs, by id or name. By default, where vehicles start or end the day."""
