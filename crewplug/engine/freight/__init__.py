"""Timetabling and engine scheduling for freight: the TESP of Bach, Dollevoet and Huisman, section 4.1.

It gives each demand its time-slots and its engine, before any crew is planned. Here "engine" is a locomotive.

- `engine_scheduling` is the entry point. It runs the other two, and says why there is no timetable if so.
- `engine_paths` solves the paper's LP relaxation by column generation over engine duties.
- `engine_flow` finds whole engine duties, with a network flow MIP on the back end.

The integrated models then let the crew move departures. For those, see `network/departure_options.py` and
`master/planning_crew_model.py`.
"""
