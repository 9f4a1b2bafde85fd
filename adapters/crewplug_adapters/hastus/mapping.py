"""`[hastus]` in the config. Each site writes its own export script, so names and words vary."""

from collections.abc import Container
from typing import Annotated, Literal

from pydantic import Field, field_validator

from crewplug.api import Options, log

SUBFOLDER = "hastus"  # beside the `tables` export, which has an activities.csv of its own

Meaning = Literal[
    "drive", "deadhead", "ride", "travel", "sign-on", "sign-off", "break", "standby", "personal", "day-off"
]
ColumnName = Literal[
    "schedule_id",
    "area",
    "run_id",
    "block_id",
    "start_time",
    "end_time",
    "start_place",
    "end_place",
    "route_id",
    "trip_id",
    "activity_type",
    "activity_name",
]
ScheduleName = Annotated[str, Field(coerce_numbers_to_str=True)]
FileName = Annotated[str, Field(pattern=r"^[^/\\]+$")]

# The first word of each meaning is the one written. `Ride`, `Personal` and `Day off` are crewplug's own.
_WORDS: dict[Meaning, tuple[str, ...]] = {
    "drive": ("Operator",),
    "deadhead": ("Deadhead to", "Deadhead from"),
    "ride": ("Ride",),
    "travel": ("Travel to", "Travel from"),
    "sign-on": ("Sign-on",),
    "sign-off": ("Sign-off",),
    "break": (
        "MealBreak",
        "Split break",
        "Paid meal before",
        "Paid meal after",
        "Coffee",
        "Technical break",
        "Joinup",
    ),
    "standby": ("wad", "rad"),
    "personal": ("Personal",),
    "day-off": ("Day off",),
}


class Mapping(Options):
    schedule: ScheduleName | list[ScheduleName] | None = Field(default=None, examples=["weekday"])
    """The schedule to read, if the export holds several. Give a list if several run on the same day."""
    trips_file: FileName = "trips.csv"
    """The name of the file that lists the trips."""
    activities_file: FileName = "activities.csv"
    """The name of the file that lists the runs' activities."""
    columns: dict[ColumnName, str] = Field(default={})
    """Your header for each column that has another name, such as run_id = "Service", in both files."""
    trip_columns: dict[ColumnName, str] = Field(default={})
    """As `columns`, but for the trips file alone."""
    activities: dict[str, Meaning] = Field(default={})
    """What each of your activity words means, such as Repas = "break"."""
    places: dict[str, str] = Field(default={})
    """Places to read as another place, such as CEN1 = "CEN" for a platform of a station."""

    @field_validator("places")
    @classmethod
    def _no_chains(cls, places: dict[str, str]) -> dict[str, str]:
        for place, target in places.items():
            if places.get(target, target) != target:
                raise ValueError(f"expected {place} to count as {places[target]}, since {target} does")
        return places

    @property
    def schedules(self) -> list[str]:
        return list(filter(None, self.schedule if isinstance(self.schedule, list) else [self.schedule]))

    def meanings(self) -> dict[str, Meaning]:
        usual = {word_key(word): meaning for meaning, words in _WORDS.items() for word in words}
        return usual | {word_key(word): meaning for word, meaning in self.activities.items()}

    def word(self, meaning: Meaning) -> str:
        """The activity word to write for a meaning."""
        return next((word for word, meant in self.activities.items() if meant == meaning), _WORDS[meaning][0])

    def place(self, name: str) -> str:
        return self.places.get(name, name)

    def warn_of_unused_places(self, in_export: Container[str]) -> None:
        """Warn of keys of `places` that the export lacks, since a misspelt one would silently do nothing."""
        if unused := [place for place in self.places if place not in in_export]:
            log.warning(
                "`places` under [hastus] names places that the export does not have", places=", ".join(unused)
            )


def word_key(word: str) -> str:
    return "".join(filter(str.isalnum, word)).casefold()
