"""GTFS-Realtime trip updates, from the file to rows of `changes`. The module `changes` runs these steps:

1. `feed` parses the file.
2. `dating` decides which updates are for the service day.
3. `extras` makes the trips that the timetable lacks.
4. `matching` finds the trip that each update is for.
5. `visits` predicts each call of that trip.
6. `retiming` turns the calls into new places and times for the trip's tasks.
7. `reconciling` makes the rows, and decides where they conflict with changes that people wrote.
"""
