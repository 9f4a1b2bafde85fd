"""`[gtfs]` in the config."""

from typing import Annotated, Literal

from pydantic import Field

from crewplug.api import Options

Names = tuple[Annotated[str, Field(coerce_numbers_to_str=True)], ...]


class FeedOptions(Options):
    routes: Names = ()
    """Only these routes, by id or short name; else all."""
    route_types: Names = ()
    """Only routes of these types, such as [2] for rail; else all."""
    agencies: Names = ()
    """Only routes of these agencies, by id or name; else all."""
    relief_points: Names | None = Field(default=None, examples=[["Hoboken"]])
    """Where crews may change on the way, by id or name; else, in a feed with no runs, at the terminals."""
    vehicles: Literal["auto", "blocks", "inferred"] = "auto"
    """`auto` takes the blocks if they are vehicles' days, and else chains trips into vehicles."""
    min_turnaround: Annotated[float, Field(ge=0, le=1440)] = 5
    """The minutes that an inferred vehicle needs between two trips."""
    coupled_trains: bool = True
    """Trips that run as one train for a stretch need one driver there. With false, each needs its own."""


class GtfsOptions(FeedOptions):
    bases: Names | None = Field(default=None, examples=[["Hoboken"]])
    """For a feed with no runs, by id or name; else wherever a vehicle begins or ends its day."""
