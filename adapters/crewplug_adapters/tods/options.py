"""`[tods]` in the config. The standard leaves the words for events to each agency."""

from pydantic import Field

from crewplug_adapters.gtfs.options import FeedOptions, Names


class TodsOptions(FeedOptions):
    services: Names = ()
    """The services to read, where there is no calendar to choose by."""
    job_types: Names = ()
    """The job types that drive, such as ["Operator"]; else they are told by their names and their trips."""
    ride_events: Names = ("Ride", "Passenger", "Travel")
    """The event types in which crew travel and do not drive. The first is the one written."""
    work_events: Names = ()
    """Further event types that are work although they have no trip, such as ["Depot duty"]."""
    idle_events: Names = ()
    """Further event types that are no work, as signing on, a break and standing by are not."""
    route_type: int = Field(default=2, ge=0)
    """GTFS's number for the routes of trips that are written as supplements; 2 is rail."""
