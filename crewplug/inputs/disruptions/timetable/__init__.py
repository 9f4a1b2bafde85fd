"""A later export of the timetable, compared with the schedule.

`matching` pairs the tasks of the two, and `renaming` gives the schedule the later ids. `changes` turns the
differences into rows, and `calls` brings the trips' calls up to date.
"""
