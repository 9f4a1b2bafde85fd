"""The tables of planning from scratch."""

from crewplug.model.layout import MOVE, Column, Layout, optional

BASES = Layout(
    "bases",
    (
        Column("location_id", "text", "A place where new duties start and end."),
        optional("qualifications", "list", "What all its drivers hold."),
        optional("min_duties", "number", "The fewest duties."),
        optional("max_duties", "number", "The most duties."),
        optional("min_average", "number", "The least average length of its duties, in minutes."),
        optional("max_average", "number", "The greatest average length of its duties, in minutes."),
        optional("min_popular", "number", "The least share of its time on board that is on popular lines."),
        optional("max_unpopular", "number", "The greatest share that is on unpopular lines."),
    ),
)

CONDITIONS = (
    optional("country", "text", "The row binds only the bases in this country."),
    optional("base", "text", "The row binds only this base."),
    optional("border", "flag", "The row binds only duties that cross a border, or only those that do not."),
    optional("night", "flag", "The row binds only night duties, or only the others."),
)
_DURATIONS = (
    "sign_on sign_off min_connection min_break max_without_break max_duty max_wait max_driving "
    "meal meal_over max_before_meal max_after_meal meal_gap meal_offset"
)
RULE_COLUMNS = (
    *(optional(name, "number", "In minutes, in place of the config's rule.") for name in _DURATIONS.split()),
    optional("transfer_is_break", "flag", "A break or meal may be taken before or after a transfer."),
    optional("night_start", "time", "A duty whose work overlaps the night is a night duty."),
    optional("night_end", "time", "See `night_start`."),
)
RULE_SETS = Layout("rule_sets", (*CONDITIONS, *RULE_COLUMNS))

DEMANDS = Layout(
    "demands",
    (
        Column("demand_id", "text", "A full freight train."),
        Column("route", "list", "Its places in order. Each leg takes a time-slot, and is a task."),
        Column("start", "time", "The earliest departure."),
        Column("end", "time", "The latest arrival."),
        optional("engine_types", "list", "The types that can haul it; else all."),
        optional("line", "text", "The line of its tasks."),
        optional("requires", "list", "Qualifications that its drivers must hold."),
    ),
)
SLOTS = Layout(
    "slots",
    (
        Column("slot_id", "text", "The right to run one train between two places at one time."),
        *MOVE,
        optional("cost", "number", "Its price."),
    ),
)
ENGINES = Layout(
    "engines",
    (
        Column("engine_type", "text", "A type of engine."),
        Column("count", "number", "How many there are."),
        optional("buffer", "number", "The minutes between two demands of one engine."),
        optional("cost", "number", "For each engine that is used."),
        optional("hour_cost", "number", "For each hour that one runs in a time-slot."),
    ),
)
DEPARTURES = Layout(
    "departures",
    (
        Column("demand_id", "text", "The demand. Its legs come in order."),
        Column("slot_id", "text", "The time-slot of one leg."),
        Column("engine_id", "text", "The engine duty that hauls the demand."),
        Column("engine_type", "text", "Its type."),
        optional("task_id", "text", "The leg as a task."),
        *(optional(column.name, column.kind, column.meaning) for column in MOVE),
    ),
)

PLANNING_LAYOUTS = (BASES, RULE_SETS, DEMANDS, SLOTS, ENGINES)
