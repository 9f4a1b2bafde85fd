"""`run_events.txt`, and what reader and writer must agree on."""

from crewplug.api import Column
from crewplug_adapters.gtfs.tables import optional, whole_number

FILE = "run_events.txt"
COLUMNS = (
    Column("service_id"),
    Column("run_id"),
    whole_number("event_sequence"),
    *optional("piece_id", "block_id", "job_type"),
    Column("event_type"),
    *optional("trip_id"),
    *(
        column
        for end in ("start", "end")
        for column in (
            Column(f"{end}_location"),
            Column(f"{end}_time", "time"),
            Column(f"{end}_mid_trip", required=False, choices=("0", "1", "2")),
        )
    ),
)
MID_TRIP, AT_ITS_END = "1", "2"
DAY_OFF = "Day off"
# What a duty remembers, as further columns: its run, and its service unless trips run under that too.
RUN, CREW_SERVICE, SHARED_SERVICE = "tods_run", "tods_service", "tods_shared_service"
# The columns that an event keeps, under this prefix, for being written back as it was.
KEPT, PREFIX = ("piece_id", "block_id", "job_type", "start_mid_trip", "end_mid_trip"), "tods_"
