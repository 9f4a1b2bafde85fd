"""The rulebook: the rules as users set them, and what each family of rules demands of a duty.

These modules answer questions such as "how late may this duty end?". The checker, in `model/checker/`, walks
through a duty and applies the answers. docs/planners/rules.md gives the same rules for planners.
In reading order:

    options           Every key of `[rules]`, with its default and its meaning.
    time_limits       How early a duty may start, and how late it may end.
    breaks            The break rule: what counts as a break, and how many a duty needs.
    standby           Time on call inside a duty, which is no break.
    pins              The tasks that a duty must hold, because they are pinned, locked or personal.
    changed_duty_cap  Which duties count towards `max_changed_duties`.
    recovery_period   When every driver must be back on plan.
    extra_duties      Drivers who are called in on their free day.
    retiming          Tasks that may leave late.
    bases             The rules of each crew base, for planning from scratch.

The rules on connections, qualifications and pieces are a comparison or two each, and stand in
`checker/duty.py` alone.
"""
