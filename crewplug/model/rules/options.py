"""The labour rules that bind a changed duty, and the types that options are made of."""

import datetime
from typing import Annotated, Any, NamedTuple, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainSerializer, model_validator

from crewplug.model.descriptions import describe_schema
from crewplug.model.times import format_time, parse_time, to_seconds


class Options(BaseModel):
    """The base of every config section: frozen, and strict about unknown keys."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, json_schema_extra=describe_schema, defer_build=True
    )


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


class DutyLimit(Options):
    """It binds the duties that meet all of its conditions."""

    starts_before: Time | None = None
    starts_after: Time | None = None
    ends_after: Time | None = None
    max_duty: Minutes


Ids = tuple[Annotated[str, Field(coerce_numbers_to_str=True)], ...]


class PlanningRules(Options):
    """`[rules.planning]`. Those from `max_wait` on are also columns of `rule_sets`."""

    from_scratch: bool = False
    """Plan new duties even though the input has some."""
    cycle_days: Annotated[int, Field(ge=1, le=28)] | None = Field(default=None, examples=[7])
    """The timetable repeats after this many days, so a duty may run on into its beginning."""
    max_crew: Annotated[int, Field(ge=1, le=1000)] = 20
    """The most crew on one task, the driver included."""
    popular_lines: Ids = ()
    """The lines that a base's `min_popular` counts."""
    unpopular_lines: Ids = ()
    """The lines that a base's `max_unpopular` counts."""
    leave_unreachable: bool = False
    """Leave a task that no duty can hold uncovered, and do not refuse the input."""
    min_dwell: Minutes = 0
    """Between two time-slots of one freight train."""
    parking: bool = False
    """A freight train may wait for a later time-slot at places with `parking`."""

    max_wait: Minutes = 240
    """The longest gap between two tasks."""
    max_driving: Minutes | None = Field(default=None, examples=[480])
    """The longest time that a duty drives in all."""
    meal: Minutes | None = Field(default=None, examples=[30])
    """The length of a duty's one meal."""
    meal_over: Minutes = 0
    """Only a duty longer than this needs the meal."""
    max_before_meal: Minutes | None = Field(default=None, examples=[330])
    """From the duty's start to the meal's."""
    max_after_meal: Minutes | None = Field(default=None, examples=[330])
    """From the meal's end to the duty's."""
    meal_gap: Minutes = 0
    """The shortest gap between two tasks that may hold the meal."""
    meal_offset: Minutes | None = Field(default=None, examples=[5])
    """The meal starts just this long after the crew reach the crew room; else whenever it suits."""
    night_start: Time | None = Field(default=None, examples=["01:00"])
    """A duty whose work overlaps the night is a night duty."""
    night_end: Time | None = Field(default=None, examples=["05:00"])
    """See `night_start`."""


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

    sign_on_ride: Minutes | None = Field(default=None, examples=[5])
    """A shorter sign-on, for a duty that opens with a ride or a transfer."""
    min_ride_connection: Minutes | None = Field(default=None, examples=[5])
    """A shorter connection, into a task that is ridden."""
    max_piece: Minutes | None = Field(default=None, examples=[180])
    """The longest time on one vehicle with no pause of `min_connection`."""
    duty_limits: tuple[DutyLimit, ...] = ()
    """Shorter duties by start and end, such as [{ starts_before = "05:00", max_duty = 480 }]."""
    min_rest: Minutes | None = Field(default=None, examples=[660])
    """From a duty's `previous_end` to its start, and from its end to its `next_start`."""
    licences: tuple[str, ...] = ()
    """Columns of `tasks` whose values the driver must hold as qualifications, such as ["line"]."""
    base_qualifications: dict[str, Ids] = Field(default={})
    """What all drivers who sign on at a place hold, such as { CEN = ["diesel"] }."""
    extra_duties: Annotated[int, Field(ge=0, le=100)] = 0
    """How many drivers can be called in on their free day, at each base."""
    skippable_breaks: Annotated[int, Field(ge=0, le=100)] = 0
    """How many of the `breaks` that a duty needs it may skip, at a price."""
    may_end_elsewhere: bool = False
    """A duty that cannot get home in time may end where its last task does, at a price."""
    pinned_duties: Ids = ()
    """Duties that stay as they are."""
    pinned_tasks: Ids = ()
    """Tasks that stay with their driver."""
    max_changed_duties: Annotated[int, Field(ge=0)] | None = Field(default=None, examples=[20])
    """The most duties that a plan may change. Disrupted duties count, but are never refused."""
    max_delay: Minutes = 0
    """How late a task may leave, at a price, to save it from cancellation."""
    recovery_period: Minutes | None = Field(default=None, examples=[180])
    """This long after `now` every driver is back on plan, with no overtime and no later break."""
    planning: PlanningRules = Field(default_factory=PlanningRules)
    """What binds duties that are planned from scratch."""

    @model_validator(mode="after")
    def _fit_together(self) -> Self:
        # A driver whose task goes to another must be able to ride it instead.
        for shorter, usual in (("sign_on_ride", "sign_on"), ("min_ride_connection", "min_connection")):
            if (getattr(self, shorter) or 0) > getattr(self, usual):
                raise ValueError(f"expected {shorter} to be no longer than {usual}")
        if self.max_piece is not None and not self.min_connection:
            raise ValueError("expected a min_connection above 0, since a pause of that length ends a piece")
        return self


# Every agreement has these, so a run says when one takes its default. The others are off unless they are set.
CORE_RULES = tuple(Rules.model_fields)[: list(Rules.model_fields).index("sign_on_ride")]
UNLIMITED = 100_000 * 3600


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
    sign_on_ride: int
    min_ride_connection: int
    max_piece: int

    @classmethod
    def of(cls, rules: Rules) -> "Limits":
        unset = {"sign_on_ride": rules.sign_on, "min_ride_connection": rules.min_connection}
        minutes = {name: getattr(rules, name) for name in cls._fields}
        minutes |= {name: unset.get(name, UNLIMITED / 60) for name, value in minutes.items() if value is None}
        return cls(*map(to_seconds, minutes.values()))
