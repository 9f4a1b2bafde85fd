"""Planning from scratch: crew duties, and for freight also the timetable and engines."""
