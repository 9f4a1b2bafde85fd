"""The checker: the definition of a legal duty and a legal plan, and of what they cost.

Every plan passes through it before it is written. It is plain Python and shares no code with the solvers'
kernels, so that tests can hold each against the other. In reading order:

Repair
    plan               Start here. It reviews each duty, and then the rules that involve several duties.
    duty               Walks through one duty and checks its connections, breaks, start, end and length.
                       The break rule that it applies is stated in `rules/breaks.py`.
    restrictions       Partial absences, locks, forbidden tasks and personal tasks.
    hard_terms         The rules that plugins add.
    cost               What a changed duty costs.
    forced_breaches    When a breach is excused because the driver has no legal way to finish.
    partial_duties     The labels of the search for such a legal finish.

Planning from scratch
    new_duty           One new duty.
    new_plan           A plan of new duties.
    freight_timetable  The time-slots and engines of freight trains.
"""
