"""`crewplug init --from`."""

import tomllib
from pathlib import Path

from support.files import rows, write_files

TASKS = """task_id,from_location,to_location,start,end,vehicle
a,A,B,06:00,09:00,V
b,B,C,09:45,13:00,W
c,A,B,14:00,15:00,V
d,B,A,15:07,16:00,X
e,C,A,16:25,17:00,Y
"""
DUTIES = (
    "duty_id,kind,start_location,end_location,start,end\n"
    "1,regular,A,A,05:48,13:34\n2,regular,A,A,13:40,17:04\n"
)
WORK = "duty_id,task_id,role\n1,a,drive\n1,b,drive\n2,c,drive\n2,d,drive\n2,e,drive\n"


def test_rules_break_places_and_transfers_come_from_what_the_duties_do(crewplug, here):
    write_files(here / "export", tasks=TASKS, duties=DUTIES, assignments=WORK)
    crewplug("init", "setup", "--from", "export")
    config = tomllib.loads(Path("setup/crewplug.toml").read_text())
    assert {name: value for name, value in config["rules"].items() if name != "planning"} == {
        "sign_on": 12,
        "sign_off": 4,
        "min_connection": 7,
        "min_break": 45,
        "max_without_break": 230,
        "max_duty": 470,
        "transfer_is_break": False,
    }
    assert rows("setup/locations.csv", "location_id", "canteen") == [
        ("A", "false"),
        ("B", "true"),
        ("C", "false"),
    ]
    assert rows("setup/transfers.csv", "from_location", "to_location", "minutes") == [
        ("A", "C", "25"),
        ("C", "A", "30"),
    ]
    assert "no violations" in crewplug("check", "--config", "setup/crewplug.toml").stdout


def test_the_counts_of_flagged_duties_are_those_that_check_finds(crewplug, here):
    """One duty in sixty is far longer, and is too rare to set the rule."""
    tasks = "".join(f"t{n},A,A,08:00,{12 if n == 7 else 9}:00\n" for n in range(60))
    duties = "".join(f"{n},regular,A,A,07:50,{12 if n == 7 else 9}:05\n" for n in range(60))
    work = "".join(f"{n},t{n},drive\n" for n in range(60))
    write_files(
        here / "export",
        tasks=TASKS.partition(",vehicle")[0] + "\n" + tasks,
        duties=DUTIES.partition("\n")[0] + "\n" + duties,
        assignments="duty_id,task_id,role\n" + work,
    )
    Path("export/crewplug.toml").write_text("")
    said = [line.split() for line in crewplug("init", "--from", "export").stdout.splitlines()]
    assert ["max_duty", "75", "1"] in said
    assert "in 1 duty" in crewplug("check", status=3).stdout
    assert "exists already" in crewplug("init", "--from", "export", status=2).stderr
