"""Bad input: exit 2, one message that names every fault, and nothing written."""

from pathlib import Path

import pytest

from support.files import write_files

CHANGES = "action,id,from_location,to_location,start,end\n"


@pytest.fixture
def refused(crewplug):
    def run(*arguments):
        before = set(Path().iterdir())
        result = crewplug("run", *arguments, status=2)
        assert (set(Path().iterdir()), result.stdout) == (before, "")
        return result.stderr

    return run


def append(folder, **tables):
    for name, text in tables.items():
        with (folder / f"{name}.csv").open("a") as file:
            file.write(text + "\n")


def test_faults_of_cells_and_of_references_are_listed_together(refused, shuttle):
    append(
        shuttle,
        tasks="T3,A,B,8h,09:00,\nT4,A,B,10:00,09:00,\n7,A,,11:00,12:00,\nT5,A,B,08:30,08:40,\nT6,A,B,12:00,13:00,V,more",
        duties="D2,spare,A,A,07:00,06:00",
        assignments="D9,T4,drive\nS1,T9,drive\nS1,007,drive\nD1,T5,drive",
    )
    assert refused(shuttle).split("error: ")[1].splitlines() == [
        "10 faults in the input",
        "  assignments.csv, row 4, column duty_id, value 'D9': unknown; expected a duty_id from duties",
        "  assignments.csv, row 5, column task_id, value 'T9': unknown; expected a task_id from tasks",
        "  assignments.csv, row 6, column task_id, value '007': "
        "expected one driver, but duty D1 drives it too; one of them may ride",
        "  duties.csv, row 4, column kind, value 'spare': expected one of regular, standby, amplitude, extra",
        "  duties.csv, row 4, column end, value '06:00': "
        "expected no earlier than the start, 07:00; after midnight, write 24:20 for 00:20",
        "  tasks.csv, row 4, column start, value '8h': expected a time as HH:MM or HH:MM:SS",
        "  tasks.csv, row 5, column end, value '09:00': "
        "expected no earlier than the start, 10:00; after midnight, write 24:20 for 00:20",
        "  tasks.csv, row 6, column to_location, value '': expected a value",
        "  tasks.csv, row 6, column task_id, value '7': expected once, but is a repeat of tasks.csv, row 3",
        "  tasks.csv, row 8, value 'more': expected no value outside the header's columns",
    ]


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"changes": CHANGES + "absent,007"}, "row 2, column id, value '007': unknown; expected a duty_id"),
        ({"changes": CHANGES + "cancel,07"}, "row 2, column id, value '07': unknown; expected a task_id"),
        ({"changes": CHANGES + "modify,D1"}, "row 2, column id, value 'D1': unknown; expected a task_id"),
        ({"changes": CHANGES + "late,7"}, "column action, value 'late': expected one of absent, present"),
        (
            {"changes": CHANGES + "add,7,A,B,11:00,12:00"},
            "changes.csv, row 2, column task_id, value '7': expected once",
        ),
        ({"changes": CHANGES + "add,8,A,,11:00,12:00"}, "expected all four for a task to add"),
        (
            {"changes": CHANGES + "modify,7,,,10:30,"},
            "changes.csv, row 2, column start/end, value '10:30-10:10'",
        ),
        ({"changes": CHANGES + "cancel,7\nmodify,7,,,,11:00"}, "row 3, column id, value '7': was cancelled"),
        ({"locations": "location_id\nA"}, "column to_location, value 'B': unknown; expected a location_id"),
        ({"locations": "location_id,canteen\nA,maybe\nB,no"}, "value 'maybe': expected true or false"),
        (
            {"transfers": "from_location,to_location,minutes\nA,B,-5"},
            "value '-5': expected a number from 0 up",
        ),
        ({"transfers": "from_location,to_location,minutes\nA,B,5\nA,B,6"}, "value 'A/B': expected once"),
        (
            {"assignments": "duty_id,task\nD1,7"},
            "assignments.csv, row 1, column task_id, value 'duty_id, task'",
        ),
        ({"assignments": "duty_id,task_id,role,Role\n"}, "column Role: expected each column once"),
        ({"assignments": 'duty_id,task_id,role\nD1,"7,drive\n'}, "row 2: expected CSV with matching quotes"),
        ({"tasks": ""}, "tasks.csv: is empty"),
        ({"tasks": "PK\x03\x04\0\0"}, "tasks.csv: expected text"),
    ],
)
def test_a_fault_is_named(refused, shuttle, tables, message):
    assert message in refused(write_files(shuttle, **tables))


def test_a_missing_table_is_one_fault_and_not_one_for_each_reference(refused, shuttle):
    (shuttle / "tasks.csv").unlink()
    assert refused(shuttle).splitlines()[-1].startswith("error: tasks.csv: not found")


def test_a_flood_of_faults_is_cut_short(refused, shuttle):
    append(shuttle, changes="\n".join(f"cancel,X{number}" for number in range(100)))
    assert refused(shuttle).endswith("  and 60 more\n")


def test_inputs_that_are_none(refused, shuttle, here):
    (here / "broken.zip").write_text("no zip")
    (here / "empty").mkdir()
    (shuttle / "tasks.parquet").write_text("no parquet")
    assert "nowhere: not found" in refused("nowhere")
    assert "expected a zip file" in refused("broken.zip")
    assert "expected the files of gtfs, hastus, parquet, stif, tables, tods, turni" in refused("empty")
    assert "holds several formats" in refused(shuttle)
    assert "tasks.parquet: expected a Parquet file" in refused(shuttle, "--adapter", "parquet")
    assert "gone.csv: not found" in refused(shuttle, "--adapter", "tables", "--changes", "gone.csv")


def test_bad_usage(refused, shuttle):
    assert "the nearest is 'hastus'" in refused(shuttle, "--adapter", "hastos")
    assert "--now, value 'noon': now: expected a time" in refused(shuttle, "--now", "noon")
    assert "--time-limit" in refused(shuttle, "--time-limit", "0")
    assert "expected a folder that can be written" in refused(shuttle, "--out", shuttle / "tasks.csv" / "out")
