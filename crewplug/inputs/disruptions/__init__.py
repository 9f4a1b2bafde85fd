"""Private: turning other reports of a disruption into rows of `changes`.

- `timetable/` compares a later export of the timetable with the schedule.
- `realtime/` reads a GTFS-Realtime file of trip updates.
- `closure/` finds the tasks that run on a closed stretch of line.

The entry point of each is in its module `changes`. The rows that they make are checked, applied and stored
like those that people write, and their column `made_from` says where they came from.

All three use `making` to make rows and warnings, `current_tasks` to see what earlier changes have done, and
`trips` to group tasks into trips.
"""
