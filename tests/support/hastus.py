"""Two-file HASTUS exports for tests."""

from pathlib import Path

from support.files import write_files

TRIPS = "schedule_id;area;run_id;block_id;start_time;end_time;start_place;end_place;route_id;trip_id\n"
ACTIVITIES = "schedule_id;area;run_id;start_time;end_time;start_place;end_place;activity_type;activity_name\n"


def export(trips, activities, config=""):
    folder = write_files(
        Path("export"), trips=TRIPS + "\n".join(trips), activities=ACTIVITIES + "\n".join(activities)
    )
    (folder / "crewplug.toml").write_text(config)
    return folder


def warnings(result):
    """All but the one that most small inputs get, of default rules."""
    lines = result.stderr.splitlines()
    return [line for line in lines if "[warning" in line and "using default rules" not in line]
