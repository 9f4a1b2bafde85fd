"""GTFS-Realtime feeds from plain dicts."""

from google.transit.gtfs_realtime_pb2 import FeedMessage


def feed_of(*updates):
    entities = [{"id": str(number), "trip_update": update} for number, update in enumerate(updates)]
    return FeedMessage(header={"gtfs_realtime_version": "2.0"}, entity=entities).SerializeToString()
