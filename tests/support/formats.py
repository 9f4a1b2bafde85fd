"""A small, made-up sample of each format, and reading one as a run would."""

import shutil
from pathlib import Path

from crewplug.api import format_time
from crewplug.config.loading import load_config
from crewplug.pipeline.stages.reading import read
from support.files import ROOT

# A line A, B, C. B has two platforms under one station, and C two stops of one name.
GTFS = {
    "agency.txt": "agency_name,agency_url,agency_timezone\nShore Line,https://example.org,Europe/Brussels\n",
    "calendar.txt": "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,"
    "start_date,end_date\n"
    "week,1,1,1,1,1,0,0,20240301,20240331\nsun,0,0,0,0,0,0,1,20240301,20240331\n",
    "calendar_dates.txt": "service_id,date,exception_type\nweek,20240329,2\nsun,20240329,1\n",
    "routes.txt": "route_id,route_short_name,route_type\nr1,S1,2\nr2,Bus,3\n",
    "stops.txt": "stop_id,stop_name,stop_lat,stop_lon,parent_station\nA,Amber,50.0,4.0,\nB,Brook,50.1,4.0,\n"
    "B1,Brook 1,50.1,4.0,B\nB2,Brook 2,50.1,4.0,B\nC,Cliff and Bay,50.2,4.0,\nC2,Cliff and Bay,50.2,4.001,\n",
    "trips.txt": "route_id,service_id,trip_id,block_id\n"
    "r1,week,007,K\nr1,week,008,K\nr2,week,bus,\nr1,sun,900,K\n",
    "stop_times.txt": "trip_id,arrival_time,departure_time,stop_id,stop_sequence\n"
    "007,08:00:00,08:00:00,A,1\n007,08:20:00,08:22:00,B1,2\n007,08:40:00,08:40:00,C,3\n"
    "008,13:00:00,13:00:00,C2,1\n008,13:20:00,13:22:00,B2,2\n008,13:40:00,13:40:00,A,3\n"
    "bus,09:00:00,09:00:00,B1,1\nbus,09:30:00,09:30:00,A,2\n900,10:00:00,10:00:00,A,1\n900,10:40:00,10:40:00,C,2\n",
}
RUNCUT = GTFS | {
    "runcut.txt": "service_id,run_number,start_trip_id,start_stop_id,end_trip_id,end_stop_id\n"
    "week,1,007,garage,008,B2\nweek,2,008,B2,008,A\nsun,1,900,A,900,C\n"
}
TODS = GTFS | {
    "calendar_supplement.txt": GTFS["calendar.txt"].replace("week,", "crew,").partition("sun,")[0],
    "stops_supplement.txt": "stop_id,stop_name\ngarage,The garage\n",
    "trips_supplement.txt": "trip_id,TODS_delete\nbus,1\n",
    "run_events.txt": "service_id,run_id,event_sequence,block_id,event_type,trip_id,"
    "start_location,start_time,start_mid_trip,end_location,end_time,end_mid_trip\n"
    "crew,1,10,,Report,,garage,07:30:00,,garage,07:45:00,\ncrew,1,20,K,Pull-out,,garage,07:45:00,,A,07:55:00,\n"
    "crew,1,30,K,Drive,007,A,08:00:00,2,C,08:40:00,2\ncrew,1,40,K,Drive,008,C2,13:00:00,2,B2,13:20:00,1\n"
    "crew,1,50,,Walk,,B2,13:20:00,,garage,13:50:00,\ncrew,2,10,K,Ride,007,A,08:00:00,2,B1,08:20:00,1\n"
    "crew,2,20,K,Drive,008,B2,13:22:00,1,A,13:40:00,2\ncrew,9,10,,Spare,,garage,06:00:00,,garage,15:00:00,\n",
}


def padded(*lines, separator=";"):
    """Each line is a tag, then each field as `text:width`."""
    fields = ([field.rpartition(":") for field in line.split("|")[1:]] for line in lines)
    cells = ([text.ljust(int(width)) for text, _, width in row] for row in fields)
    return "".join(separator.join([line[:3], *row]) + "\n" for line, row in zip(lines, cells, strict=True))


def _stops(text):
    return "|".join(f"{word}:{5 if word[0].isdigit() else 6}" for word in text.split())


AVL = {
    "24.CRW": padded(
        "CSC|wk:8",
        f"PCE|101:8|1:10|12345:7|77:10|1:5|{_stops('GAR 730a GAR 745a BRK 820a GAR 850a')}",
        f"PCE|102:8|2:10|12345:7|77:10|1:5|{_stops('BRK 810a BRK 820a GAR 1000a GAR 1005a')}",
        f"PCE|601:8|3:10|6:7|78:10|1:5|{_stops('AMB 800a AMB 800a CLF 840a CLF 840a')}",
    ),
    "24.BLK": padded(
        "VSC|wk:8",
        f"BLK|K-1:8|77:10|12345:7|{_stops('GAR 745a AMB 800a AMB 940a GAR 1000a')}",
        "TIN|1:10",
        "TIN|2:10",
        f"BLK|K-6:8|78:10|6:7|{_stops('AMB 800a AMB 800a CLF 840a CLF 840a')}",
        "TIN|1:10",
    ),
    "24.TRP": padded(
        *("TRP|1:10|1:8|123456:7|S1:5|out:4", "PTS|800a:8", "PTS|820a:8", "PTS|840a:8"),
        *("TRP|2:10|2:8|12345:7|S1:5|in:4", "PTS|900a:8", "PTS|940a:8"),
    ),
    "24.PAT": padded(
        *("PAT|S1:5|out:4", "TPS|1:5|AMB:6", "TPS|2:5|BRK:6", "TPS|3:5|CLF:6"),
        *("PAT|S1:5|in:4", "TPS|4:5|CLF2:6", "TPS|1:5|AMB:6"),
    ),
    "24.PLC": padded("PLC|AMB:6|Amber; north side:40|:6", "PLC|CLF2:6|Cliff, bay 2:40|CLF:6"),
}


def at(**fields):
    """A fixed-width line, with each text at the position that its name gives."""
    line = ""
    for name, text in fields.items():
        line = line.ljust(int(name[1:]) - 1) + text
    return line + "\n"


STIF = {
    "stif.m_0001__.1.wkd.open": at(p1="15aaaa", p7="1 AV", p29="E 9 ST", p78="  40731425 -73992408")
    + at(p1="15bbbb", p78="  40800000 -73990000")
    + at(p1="15bbb2", p78="  40800100 -73990000")
    + at(p1="21aaaa-0001000", p19="bbbb00003050", p35="   1", p53="m1", p113="MQ", p116="77")
    + at(
        p1="21bbb200004000",
        p19="aaaa00008000",
        p35="   1",
        p53="M1",
        p59="9",
        p65="MISC",
        p71="00006000",
        p113="MQ",
        p116="77",
        p206="OF",
    )
    + at(p1="31cccc00006000"),
    "stif.m_0001__.2.sat.open": at(p1="21aaaa00050000", p19="bbbb00053000", p35="5", p53="M1", p116="78"),
}
MONDAY = "2024-03-04"


def put(folder, files):
    (folder := Path(folder)).mkdir(exist_ok=True)
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8")
    return folder


def sample(name, folder="sample"):
    if files := {"gtfs": RUNCUT, "tods": TODS, "avl": AVL, "stif": STIF}.get(name):
        return put(folder, files)
    return Path(shutil.copytree(ROOT / "examples" / {"hastus": "harbour"}.get(name, name), folder))


def load(path, config="", **flags):
    """The schedule as read, with its changes listed but not applied."""
    if config:
        Path("crewplug.toml").write_text(config)
    return read(load_config({"input": Path(path)} | flags, {})).schedule


def tasks_of(schedule):
    return [
        f"{t['task_id']} {t['from_location']} {format_time(t['start'])} "
        f"{t['to_location']} {format_time(t['end'])}"
        for t in schedule.tasks.to_pylist()
    ]


def duties_of(schedule):
    """By id: kind, start, end, and its tasks with `~` before a ride."""
    work = schedule.assignments.to_pylist()
    return {
        d["duty_id"]: " ".join(
            [
                d["kind"],
                d["start_location"],
                format_time(d["start"]),
                d["end_location"],
                format_time(d["end"]),
            ]
            + [
                "~" * (row["role"] == "ride") + row["task_id"]
                for row in work
                if row["duty_id"] == d["duty_id"]
            ]
        )
        for d in schedule.duties.to_pylist()
    }


def cells(table, *names):
    return [tuple(row.values()) for row in table.select(names).to_pylist()]
