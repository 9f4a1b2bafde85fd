"""The labour rules that bind a changed duty, and the types that options are made of."""

import datetime
from typing import Annotated, Any, NamedTuple

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainSerializer

from crewplug.model.times import format_time, parse_time, to_seconds


class Options(BaseModel):
    """The base of every config section: frozen, and strict about unknown keys."""

    model_config = ConfigDict(extra="forbid", frozen=True, use_attribute_docstrings=True, defer_build=True)


def _no_flag(value: Any) -> Any:
    if isinstance(value, bool):  # pydantic would read `true` as one minute
        raise ValueError("expected a number of minutes")
    return value


def _as_time(value: Any) -> int:
    if isinstance(value, datetime.time):  # TOML reads an unquoted 16:00:00 as a time
        value = value.isoformat("seconds")
    return parse_time(str(value))


Time = Annotated[int, BeforeValidator(_as_time, json_schema_input_type=str), PlainSerializer(format_time)]
"""An option that is written as HH:MM, and held as seconds."""
Minutes = Annotated[float, Field(ge=0, le=100_000, allow_inf_nan=False), BeforeValidator(_no_flag)]


class BreakRule(Options):
    over: Minutes
    """A duty longer than this..."""
    count: Annotated[int, Field(ge=0, le=100)]
    """...holds at least this many breaks."""


class Rules(Options):
    """`[rules]` in the config. Durations are minutes."""

    sign_on: Minutes = 15
    """From a duty's start to its first task or opening transfer."""
    sign_off: Minutes = 10
    """From a duty's last task or closing transfer to its end."""
    min_connection: Minutes = 15
    """To change vehicles at one place."""
    min_break: Minutes = 30
    """The shortest gap that is a break."""
    max_without_break: Minutes = 330
    """The longest stretch from a duty's start or a break to the next break or the duty's end."""
    breaks: tuple[BreakRule, ...] = ()
    """How many breaks long duties need, such as [{ over = 360, count = 1 }]."""
    max_duty: Minutes = 570
    """The longest duty."""
    max_early_start: Minutes = 30
    """How long before plan a regular duty may start."""
    max_overtime: Minutes = 30
    """How long after plan a duty may end."""
    fixed_start: bool = False
    """Regular duties start as planned."""
    transfer_is_break: bool = False
    """A long enough gap that holds a transfer is a break, and so is a long enough closing transfer."""


class Limits(NamedTuple):
    """The rules' durations in seconds."""

    sign_on: int
    sign_off: int
    min_connection: int
    min_break: int
    max_without_break: int
    max_duty: int
    max_early_start: int
    max_overtime: int

    @classmethod
    def of(cls, rules: Rules) -> "Limits":
        return cls(*(to_seconds(getattr(rules, name)) for name in cls._fields))
