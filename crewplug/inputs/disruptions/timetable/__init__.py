"""A later export of the timetable, compared with the one that the plan has."""
