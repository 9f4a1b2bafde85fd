"""A made-up tramway with runs, for the tests of TODS."""

from pathlib import Path

from tods_validate.api import validate_feed

from support.files import rows
from support.formats import put

DAY = "2025-05-06"
WEEK = "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date\n"
FEED = {
    "agency.txt": "agency_name,agency_url,agency_timezone\nHill Trams,https://example.org,Europe/Vienna\n",
    "calendar.txt": WEEK + "all,1,1,1,1,1,1,1,20250401,20250630\n",
    "routes.txt": "route_id,route_short_name,route_type\nhill,H,0\nlake,L,0\n",
    "stops.txt": "stop_id,stop_name,stop_lat,stop_lon\n"
    "P,Park,47.0,15.0\nM,Mill,47.1,15.0\nQ,Quarry,47.2,15.0\n",
    "trips.txt": "route_id,service_id,trip_id,block_id\n"
    "hill,all,up,h1\nhill,all,down,h1\nlake,all,round,l1\n",
    "stop_times.txt": "trip_id,arrival_time,departure_time,stop_id,stop_sequence\n"
    "up,10:00:00,10:00:00,P,1\nup,10:15:00,10:15:00,M,2\nup,10:30:00,10:30:00,Q,3\n"
    "down,10:40:00,10:40:00,Q,1\ndown,10:55:00,10:55:00,M,2\ndown,11:10:00,11:10:00,P,3\n"
    "round,11:20:00,11:20:00,P,1\nround,11:40:00,11:40:00,M,2\nround,12:00:00,12:00:00,P,3\n",
    "calendar_supplement.txt": WEEK + "staff,1,1,1,1,1,1,1,20250401,20250630\n",
}
RULES = """[rules]
sign_on = 0
sign_off = 0
min_connection = 5
min_break = 30
max_without_break = 330
breaks = []
max_duty = 600
max_early_start = 30
max_overtime = 90
fixed_start = false
transfer_is_break = false
"""
_HEADER = "run_id,job_type,event_type,block_id,trip_id,start_location,start_time,end_location,end_time"

# Each line is an event, in the columns of `_HEADER`.
HILL = "1,Driver,Drive,h1,up,P,10:00,Q,10:30\n1,Driver,Drive,h1,down,Q,10:40,P,11:10\n"
LAKE = "2,Driver,Drive,l1,round,P,11:20,P,12:00\n"
GUARD = "7,Conductor,Fares,h1,up,P,10:00,Q,10:30\n7,Conductor,Fares,h1,down,Q,10:40,P,11:10\n"
SPARE = "9,Driver,Spare,,,P,08:00,P,15:00\n"


def feed(events, config="", further="", **files):
    """`further` are more columns. A line that begins with `SERVICE:` is under that service."""
    header = ["service_id", "event_sequence", *_HEADER.split(","), *filter(None, further.split(","))]
    lines = [",".join(header)]
    for number, line in enumerate(events.splitlines(), 1):
        run, *cells = line.split(",")
        service, _, run = run.rpartition(":")
        cells = [service or "staff", str(number), run, *cells]
        lines.append(",".join(cells + [""] * (len(header) - len(cells))))
    own = {"run_events.txt": "\n".join(lines) + "\n", "crewplug.toml": f'date = "{DAY}"\n{RULES}{config}'}
    return put("feed", FEED | own | {f"{name}.txt": text for name, text in files.items()})


def events_of(run_id, folder="out", columns=("event_type", "trip_id", "start_time")):
    found = rows(Path(folder, "run_events.txt"), "run_id", *columns)
    return [" ".join(filter(None, cells)) for run, *cells in found if run == run_id]


def errors(folder="out", gtfs="feed"):
    """What the independent validator finds."""
    findings = validate_feed(folder, gtfs).findings
    return [f"{found.rule_id} {found.message}" for found in findings if found.severity.name == "ERROR"]
