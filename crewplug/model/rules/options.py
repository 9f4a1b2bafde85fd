"""The keys of `[rules]` in the config, and the types that options are made of.

The string under each key is shown to users, by `crewplug init` and in `schemas/`.
"""

import datetime
from typing import Annotated, Any, NamedTuple, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainSerializer, model_validator

from crewplug.model.descriptions import describe_schema
from crewplug.model.times import MINUTE, format_time, parse_time, to_seconds


class Options(BaseModel):
    """The base class of every section of the config. It is a frozen pydantic model that refuses unknown keys.

    A plugin subclasses it with one field for each of its keys. A string under a field describes that key to
    users, in `crewplug init`.
    """

    model_config = ConfigDict(
        extra="forbid", frozen=True, json_schema_extra=describe_schema, defer_build=True
    )


def _refuse_bool(value: Any) -> Any:
    if isinstance(value, bool):  # pydantic would read `true` as one minute
        raise ValueError("expected a number of minutes")
    return value


def _as_time(value: Any) -> int:
    if isinstance(value, datetime.time):  # TOML reads an unquoted 16:00:00 as a time
        value = value.isoformat("seconds")
    return parse_time(str(value))


Time = Annotated[int, BeforeValidator(_as_time, json_schema_input_type=str), PlainSerializer(format_time)]
"""An option that is written as HH:MM, and held as seconds."""
Minutes = Annotated[float, Field(ge=0, le=100_000, allow_inf_nan=False), BeforeValidator(_refuse_bool)]


class BreakRule(Options):
    """An entry of `breaks`: a duty that is longer than `over` minutes holds at least `count` breaks."""

    over: Minutes
    """The entry applies to a duty that lasts longer than this many minutes."""
    count: Annotated[int, Field(ge=0, le=100)]
    """Such a duty must hold at least this many breaks."""


class DutyLimit(Options):
    """An entry of `duty_limits`. It limits the length of each duty that meets all of its conditions."""

    starts_before: Time | None = None
    """The limit applies only to a duty that starts before this time."""
    starts_after: Time | None = None
    """The limit applies only to a duty that starts after this time."""
    ends_after: Time | None = None
    """The limit applies only to a duty that ends after this time."""
    max_duty: Minutes
    """Such a duty may last at most this many minutes."""


Ids = tuple[Annotated[str, Field(coerce_numbers_to_str=True)], ...]


class PlanningRules(Options):
    """The rules for planning from scratch, which are `[rules.planning]` in the config.

    The keys from `max_wait` on are also columns of the table `rule_sets`, which sets them for some duties.
    """

    from_scratch: bool = False
    """If true, new duties are planned even though the input already has duties."""
    cycle_days: Annotated[int, Field(ge=1, le=28)] | None = Field(default=None, examples=[7])
    """The timetable repeats after this many days. A duty may then run from the last day into the first."""
    max_crew: Annotated[int, Field(ge=1, le=1000)] = 20
    """At most this many crew may be on one task, counting the driver and those who ride."""
    popular_lines: Ids = ()
    """Time on these lines counts towards a base's `min_popular` share."""
    unpopular_lines: Ids = ()
    """Time on these lines counts towards a base's `max_unpopular` share."""
    leave_unreachable: bool = False
    """If true, a task that no legal duty can drive is left uncovered. Otherwise such a task is an error."""
    min_dwell: Minutes = 0
    """A freight train needs at least this many minutes between one of its time-slots and the next."""
    parking: bool = False
    """If true, a freight train may wait for a later time-slot at a location that has `parking` set."""

    max_wait: Minutes = 240
    """The gap between two tasks of a duty may last at most this many minutes."""
    max_driving: Minutes | None = Field(default=None, examples=[480])
    """A duty may drive for at most this many minutes in total."""
    meal: Minutes | None = Field(default=None, examples=[30])
    """A duty must hold one meal of this many minutes."""
    meal_over: Minutes = 0
    """Only a duty that lasts longer than this many minutes needs the meal."""
    max_before_meal: Minutes | None = Field(default=None, examples=[330])
    """The meal must begin at most this many minutes after the duty starts."""
    max_after_meal: Minutes | None = Field(default=None, examples=[330])
    """The duty must end at most this many minutes after the meal ends."""
    meal_gap: Minutes = 0
    """The meal may be taken only in a gap between two tasks that lasts at least this many minutes."""
    meal_offset: Minutes | None = Field(default=None, examples=[5])
    """The meal begins exactly this many minutes after the driver reaches the crew room. Without this key, it
    may begin at any time in the gap."""
    night_start: Time | None = Field(default=None, examples=["01:00"])
    """The night begins at this time. A duty whose work overlaps the night is a night duty."""
    night_end: Time | None = Field(default=None, examples=["05:00"])
    """The night that begins at `night_start` ends at this time."""


class Rules(Options):
    """The rules that a changed duty must obey, which are `[rules]` in the config.

    Durations are in minutes, although the times of tasks and duties are in seconds. A rule whose value is
    None or empty is off. docs/planners/rules.md explains each rule with an example.
    """

    sign_on: Minutes = 15
    """A duty starts this many minutes before its first task, or before the transfer that leads to it."""
    sign_off: Minutes = 10
    """A duty ends this many minutes after its last task, or after the transfer home that follows it."""
    min_connection: Minutes = 15
    """A driver needs this many minutes to change from one vehicle to another at the same place."""
    min_break: Minutes = 30
    """A gap before a task is a break if it lasts at least this many minutes, at a place with a canteen."""
    max_without_break: Minutes = 330
    """At most this many minutes may pass without a break. They count from the start of the duty or the end of
    a break, up to the next break or the end of the duty."""
    breaks: tuple[BreakRule, ...] = ()
    """Long duties need a number of breaks. With [{ over = 360, count = 1 }], a duty that lasts longer than
    360 minutes must hold at least one."""
    max_duty: Minutes = 570
    """A duty may last at most this many minutes, including signing on and off."""
    max_early_start: Minutes = 30
    """A regular duty may start up to this many minutes earlier than planned. A standby never starts early."""
    max_overtime: Minutes = 30
    """A duty may end up to this many minutes later than planned."""
    fixed_start: bool = False
    """If true, a regular duty keeps its planned start, even if its first task changes."""
    transfer_is_break: bool = False
    """If true, a gap of at least `min_break` is a break even if the driver takes a transfer in it. A transfer
    home at the end of the duty is then a break too, if it takes at least `min_break`."""

    sign_on_ride: Minutes | None = Field(default=None, examples=[5])
    """A duty that begins with a ride or a transfer needs only this many minutes in place of `sign_on`."""
    min_ride_connection: Minutes | None = Field(default=None, examples=[5])
    """A driver who will ride the next task needs only this many minutes in place of `min_connection`."""
    max_piece: Minutes | None = Field(default=None, examples=[180])
    """A driver may stay on one vehicle for at most this many minutes. The count starts again after a pause of
    at least `min_connection`."""
    duty_limits: tuple[DutyLimit, ...] = ()
    """Duties at some times of day must be shorter. With [{ starts_before = "05:00", max_duty = 480 }], a duty
    that starts before 05:00 lasts at most 480 minutes. Other conditions are starts_after and ends_after."""
    min_rest: Minutes | None = Field(default=None, examples=[660])
    """A driver rests at least this many minutes between two duties. The times of the duties before and after
    come from the columns `previous_end` and `next_start` of `duties`."""
    licences: tuple[str, ...] = ()
    """The values in these columns of `tasks` are qualifications that the driver needs. With ["line"], only a
    driver with the qualification red may drive a task whose line is red."""
    base_qualifications: dict[str, Ids] = Field(default={})
    """Every driver who signs on at a place holds the qualifications listed for it: { CEN = ["diesel"] }."""
    extra_duties: Annotated[int, Field(ge=0, le=100)] = 0
    """At each base, this many drivers can be called in on their free day, at a price."""
    skippable_breaks: Annotated[int, Field(ge=0, le=100)] = 0
    """A duty may skip this many of the breaks that the rule `breaks` asks of it, at a price."""
    may_end_elsewhere: bool = False
    """If true, a duty that cannot get home in time may end where its last task ends, at a price."""
    pinned_duties: Ids = ()
    """The duties with these ids stay as they are, unless a disruption makes that impossible."""
    pinned_tasks: Ids = ()
    """The tasks with these ids stay with their driver, unless a disruption makes that impossible."""
    max_changed_duties: Annotated[int, Field(ge=0)] | None = Field(default=None, examples=[20])
    """A plan may change at most this many duties. Duties that a disruption forces to change count towards
    this number, but they may change even if there are more of them."""
    max_delay: Minutes = 0
    """A task may leave up to this many minutes late, at a price, so that a driver can reach it."""
    recovery_period: Minutes | None = Field(default=None, examples=[180])
    """This many minutes after `now`, every driver must be back on the planned tasks. No duty may then end
    later than planned, or take a planned break later."""
    planning: PlanningRules = Field(default_factory=PlanningRules)
    """These rules apply only to duties that are planned from scratch."""

    @model_validator(mode="after")
    def _check_consistency(self) -> Self:
        # A driver who loses a task to another driver must have the time to ride it instead.
        for shorter, usual in (("sign_on_ride", "sign_on"), ("min_ride_connection", "min_connection")):
            if (getattr(self, shorter) or 0) > getattr(self, usual):
                raise ValueError(f"expected {shorter} to be no longer than {usual}")
        if self.max_piece is not None and not self.min_connection:
            raise ValueError("expected a min_connection above 0, since a pause of that length ends a piece")
        return self


# The keys before `sign_on_ride`. Every agreement has them, so a run warns when one takes its default. The
# later keys are off unless they are set.
CORE_RULES = tuple(Rules.model_fields)[: list(Rules.model_fields).index("sign_on_ride")]
UNLIMITED = 100_000 * 3600  # seconds: later than any time, and longer than any duty


class Limits(NamedTuple):
    """The rules' durations in seconds. A rule that is not set gets a value at which it has no effect."""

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
        if_unset = {
            "sign_on_ride": rules.sign_on,
            "min_ride_connection": rules.min_connection,
            "max_piece": UNLIMITED / MINUTE,
        }
        minutes = {name: getattr(rules, name) for name in cls._fields}
        return cls(
            *(to_seconds(if_unset[name] if value is None else value) for name, value in minutes.items())
        )
