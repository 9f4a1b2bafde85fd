"""Private: everything that reads input, from a user's files to the problem that a solver gets.

`pipeline/stages/reading.py` calls these parts in this order:

1. `files/` opens an INPUT, or tables in memory, and turns cells into values. Adapters use it through
   `Source`.
2. `disruptions/` adds rows to the table `changes`, from a later timetable, realtime updates or a closure.
3. `checks.py` finds the faults that span rows or tables, such as an unknown id.
4. `changes/` applies the rows of `changes` to the schedule, and builds the `Problem`.

What is particular to one format is not here, but in the package `crewplug_adapters`.
"""
