"""`[tods]` in the config. The standard leaves the words for events to each agency."""

from pydantic import Field

from crewplug_adapters.gtfs.options import FeedOptions, Names


class TodsOptions(FeedOptions):
    services: Names = ()
    """The services to read. By default the calendar chooses them for the service date."""
    job_types: Names = ()
    """The job types that drive, such as ["Operator"]. By default they are guessed."""
    ride_events: Names = ("Ride", "Passenger", "Travel")
    """The event types in which crew travel and do not drive. The first is the one written."""
    work_events: Names = ()
    """Further event types that are work although they have no trip, such as ["Depot duty"]."""
    idle_events: Names = ()
    """Further event types during which a driver is free for other work, as when standing by."""
    route_type: int = Field(default=2, ge=0)
    """The GTFS route type for the routes that the output adds. 2 is rail."""
