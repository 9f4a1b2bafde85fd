"""GTFS-Realtime trip updates, from the file to rows of `changes`."""
