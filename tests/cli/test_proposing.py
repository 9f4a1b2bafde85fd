"""`crewplug init --from`."""

import tomllib
from pathlib import Path

from support.files import rows, write_files
from support.hastus import export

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


def day(tasks, duties):
    """Each task ends in its driver's id."""
    return write_files(
        Path("export"),
        tasks=TASKS.partition("\n")[0] + "\n" + "".join(task.rpartition(",")[0] + "\n" for task in tasks),
        duties=DUTIES.partition("\n")[0] + "\n" + "\n".join(duties),
        assignments="duty_id,task_id,role\n"
        + "".join(f"{task.rpartition(',')[2]},{task.partition(',')[0]},drive\n" for task in tasks),
    )


def proposed_rules():
    return tomllib.loads(Path("crewplug.toml").read_text())["rules"]


def test_short_pauses_between_pieces_are_kept_in_a_repair(crewplug):
    tasks = [
        "a,A,A,06:00,07:30,U,1",
        "b,A,A,07:50,09:20,V,1",
        "c,A,A,10:20,11:50,U,1",
        "d,A,A,12:10,13:40,V,1",
        "e,A,A,09:00,10:30,W,2",
        "f,A,A,10:30,12:00,W,3",
    ]
    duties = ["1,regular,A,A,05:50,13:45", "2,regular,A,A,08:50,12:05", "3,regular,A,A,10:20,12:05"]
    crewplug("init", "--from", day(tasks, [*duties, "S,standby,A,A,08:00,16:00"]))
    assert (proposed_rules()["max_piece"], proposed_rules()["min_connection"]) == (90, 20)
    crewplug("run", "--absent", "3")
    assert ("S", "f") in rows("out/assignments.csv", "duty_id", "task_id")


def test_a_move_with_no_time_is_named_and_so_is_each_rule_that_is_not_proposed(crewplug):
    tasks = [
        "a,A,B,06:00,07:00,U,1",
        "b,C,A,07:00,08:00,V,1",
        "c,D,A,06:00,07:00,W,2",
        "d,D,A,09:00,10:00,W,3",
    ]
    duties = ["1,regular,A,A,05:50,08:05", "2,regular,A,A,05:55,07:05", "3,regular,A,A,08:35,10:05"]
    said = crewplug("init", "--from", day(tasks, duties)).stdout
    assert rows("transfers.csv", "from_location", "to_location", "minutes") == [("A", "D", "15")]
    assert "how long it takes from B to C" in said
    assert (
        "min_connection (15), min_break (30), breaks (none), max_early_start (30), max_overtime (30), "
        "fixed_start (false), transfer_is_break (false), max_piece (none)." in said
    )


def test_no_limit_is_taken_from_a_duty_that_lasts_all_day(crewplug):
    night = ["x,A,A,00:10,02:00,U,N", "y,A,A,22:00,23:50,U,N"], ["N,regular,A,A,00:00,24:00"]
    said = crewplug("init", "--from", day(*night)).stdout
    assert "max_duty" not in proposed_rules()
    assert "Duty N lasts from 00:00 to 24:00" in said
    assert ["max_duty", "default", "1"] in [line.split() for line in said.splitlines()]
    Path("crewplug.toml").unlink()
    crewplug(
        "init", "--from", day([*night[0], "z,A,A,08:00,11:00,V,1"], [*night[1], "1,regular,A,A,07:50,11:10"])
    )
    assert proposed_rules()["max_duty"] == 200


def test_standby_time_is_no_break_and_the_way_to_read_the_input_is_kept(crewplug):
    trips = ["wk;;1;V;06:00;07:00;A;A;5;a", "wk;;1;V;12:00;13:00;A;A;5;b"]
    steps = ["wk;;1;06:00;13:00;A;A;Lenken;V", "wk;;1;07:00;12:00;A;A;wad;", "so;;1;07:00;12:00;A;A;wad;"]
    crewplug(
        "init", "--from", export(trips, steps, '[hastus]\nschedule = "wk"\nactivities = { Lenken = "drive" }')
    )
    assert proposed_rules()["max_without_break"] == 420
    assert "no violations" in crewplug("check").stdout
