"""A small day as files, for tests of changes and times through the commands."""

from pathlib import Path

from crewplug.api import LAYOUTS, write_table
from crewplug.config.loading import load_config
from crewplug.pipeline.stages.reading import read
from support.files import rows, write_files

RULES = """[rules]
sign_on = 15
sign_off = 10
min_connection = 15
min_break = 30
max_without_break = 330
breaks = []
max_duty = 570
max_early_start = 30
max_overtime = 30
fixed_start = false
transfer_is_break = false
"""


def two_returns(folder="day", hour=6, **tables):
    """D1 drives the vehicle V from A to B and back twice, from this hour on. S1 stands by."""

    def at(hours, minutes=0):
        return f"{hour + hours:02}:{minutes:02}"

    files = {
        "tasks": "task_id,from_location,to_location,start,end,vehicle\n"
        f"out1,A,B,{at(0)},{at(0, 50)},V\nback1,B,A,{at(1)},{at(1, 50)},V\n"
        f"out2,A,B,{at(3)},{at(3, 50)},V\nback2,B,A,{at(4)},{at(4, 50)},V\n",
        "duties": "duty_id,kind,start_location,end_location,start,end\n"
        f"D1,regular,A,A,{at(-1, 45)},{at(5)}\nS1,standby,A,A,{at(-1)},{at(7)}\n",
        "assignments": "duty_id,task_id,role\n"
        + "".join(f"D1,{task},drive\n" for task in ("out1", "back1", "out2", "back2")),
    }
    path = write_files(Path(folder), **files | tables)
    (path / "crewplug.toml").write_text(RULES)
    return path


def work(folder="out"):
    """By duty, with `~` before a ride."""
    found = {}
    for duty, task, role in rows(Path(folder, "assignments.csv"), "duty_id", "task_id", "role"):
        found[duty] = f"{found.get(duty, '')} {'~' * (role == 'ride')}{task}".strip()
    return found


def times(folder="out"):
    return {
        task: f"{start}-{end}"
        for task, start, end in rows(Path(folder, "tasks.csv"), "task_id", "start", "end")
    }


def warnings(result):
    return [line.partition("] ")[2].strip() for line in result.stderr.splitlines() if "[warning" in line]


def write_schedule(schedule, folder):
    folder.mkdir(parents=True)
    for name, table in vars(schedule).items():
        if len(table) or name in ("tasks", "duties", "assignments"):
            write_table(table, LAYOUTS[name], folder / f"{name}.csv")
    return folder


def problem_in(folder, **flags):
    return read(load_config({"input": Path(folder)} | flags, {})).problem
