"""A day's schedule as plain data, the rules and costs that apply to it, and the checker.

This package is private: plugins import the public names from `crewplug.api`. It imports nothing from the rest
of crewplug. In reading order:

The input
    times           Times as whole seconds, and how they are written.
    layout          `Column` and `Layout`, which describe a table.
    tables          Every published table, and `Schedule`, which holds one day's tables.
    service_day     Which day a clock time such as 02:00 means, also when the clocks change.

The problem
    work            `Task`, `Step` and `Duty`.
    problem         `Problem`: what a solver is asked to repair or to plan.
    rows_to_work    Makes the problem's tasks and duties from the tables.
    day_index       Look-ups over the day, built with the help of `same_train` and `transfers`.
    terms           The kinds of term that a cost model is made of.
    rules/          The rulebook.
    checker/        The definition of a legal duty and a legal plan, and of their cost.
    planning/       The further tables and data of planning from scratch and of freight.

Solving
    job, clock      What a solver is given, and what it returns.
    linear          What passes between a solver and an LP/MIP back end.
    fallback_plan   A legal plan that needs no search.
    proof           When a lower bound proves a plan optimal.

The output
    result, summary What a run hands to its exporters.
    losses          The tasks that are stranded because an earlier task has no driver.
    causes          Which disruption each changed duty serves.
    explanations    The tables that explain a plan.

`errors`, `log` and `descriptions` are small helpers that every layer uses.
"""
