"""The settings that a user gave but that this run has no use for, and the rules that the user left unset."""

from collections import defaultdict
from collections.abc import Iterator

from crewplug.config.layers import FILE_NAME, Key, is_in
from crewplug.config.loading import Config
from crewplug.model.errors import Fault
from crewplug.model.log import log
from crewplug.plugin.records import Adapter, Backend, CostModel, Exporter, Record, Solver, section_of

# The keys of `[rules]` that planning from scratch does not obey. `max_early_start`, `max_overtime` and
# `fixed_start` are not listed: they go into its output's config, where a later repair uses them.
_REPAIR_RULES = (
    "sign_on_ride",
    "min_ride_connection",
    "min_rest",
    "extra_duties",
    "skippable_breaks",
    "may_end_elsewhere",
    "pinned_duties",
    "pinned_tasks",
    "max_changed_duties",
    "max_delay",
    "recovery_period",
)


def warn_of_default_rules(config: Config) -> None:
    if config.default_rules:
        log.warning(f"using default rules; set them under [rules] in {FILE_NAME}", rules=config.default_rules)


def unused_settings(config: Config, adapter: str, from_scratch: bool) -> list[Fault]:
    """A preset's settings are not the user's, and an output's config is crewplug's own."""
    reasons = dict(_idle_sections(config, adapter))
    if from_scratch:
        reasons |= {
            ("rules", name): "they bind repairs, and this run plans from scratch" for name in _REPAIR_RULES
        }
    else:
        reasons["rules", "planning"] = (
            "they bind duties that are planned from scratch, and this run is a repair"
        )
    unused = defaultdict(list)
    for key, given in config.layer.items():
        if given.by_user and key != ("rules", "planning", "from_scratch"):
            for reason in (why for part, why in reasons.items() if key == part or is_in(key, part)):
                unused[given.origin, reason].append(".".join(key))
    return [
        Fault(f"these settings are not used, since {reason}: {', '.join(keys)}", origin)
        for (origin, reason), keys in unused.items()
    ]


def _idle_sections(config: Config, adapter: str) -> Iterator[tuple[Key, str]]:
    settings, records = config.settings, [entry.record for entry in config.plugins.entries]
    chosen: dict[type[Record], list[str]] = {
        Adapter: [adapter],
        Solver: [settings.solver],
        Backend: [settings.backend],
        CostModel: settings.cost.models,
        Exporter: settings.export,
    }

    def is_chosen(record: Record) -> bool:
        # A later timetable may be in any format.
        may_read = isinstance(record, Adapter) and settings.timetable is not None
        return may_read or any(isinstance(record, kind) and record.name in chosen[kind] for kind in chosen)

    in_use = {("rules",), ("cost",), *map(section_of, filter(is_chosen, records))}
    for record in reversed(records):
        if section_of(record) not in in_use:
            yield section_of(record), f"this run does not use the {record.kind} {record.name!r}"
