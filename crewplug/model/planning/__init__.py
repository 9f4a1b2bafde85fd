"""The data of planning from scratch: new crew duties, and for freight also the timetable and engines.

- `tables` has the layouts of the further tables.
- `freight` reads demands, time-slots and engines, and lists the ways in which a train can run.
- `faults` refuses an input that cannot work, before any solving.
- `outcome` turns a checked plan into the result and the summary of a run.

The rules of new duties are in `model.rules.bases`, and `model.checker.new_plan` checks a plan against them.
"""
