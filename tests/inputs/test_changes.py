"""Applying the rows of `changes`."""

from crewplug.api import parse_time
from support.build import build, change, task, text_of

TASKS = [
    task("P/1 A B 08:00 09:00 V", trip_id="P"),
    task("P/2 B C 09:00 10:00 V", trip_id="P"),
    "Q C A 10:10 11:00 V",
]
DUTIES = ["D1 A B 07:45 09:10 P/1", "D2 B A 08:45 11:10 P/2 Q"]


def test_cancelling_a_trip_cancels_each_of_its_tasks():
    problem = build(TASKS, DUTIES, [change("cancel", "P"), change("cancel", "P/1")])
    assert list(problem.tasks) == ["Q"]
    assert [(text_of(duty.work), duty.disrupted) for duty in problem.duties.values()] == [
        ("", True),
        ("Q", True),
    ]


def test_blank_cells_keep_their_value_and_later_rows_win():
    changes = [
        change("modify", "Q", start="10:20", end="11:30"),
        change("modify", "Q", end="11:10", vehicle="W"),
    ]
    problem = build(TASKS, DUTIES, changes)
    moved = problem.tasks["Q"]
    assert (moved.from_location, moved.start, moved.end) == ("C", parse_time("10:20"), parse_time("11:10"))
    assert problem.next_on_vehicle(problem.tasks["P/2"]) is None
    assert [duty.disrupted for duty in problem.duties.values()] == [False, True]


def test_an_added_task_joins_its_vehicle_and_can_be_modified():
    added = change("add", "R", from_location="A", to_location="B", start="11:05", end="12:00", vehicle="V")
    problem = build(TASKS, DUTIES, [added, change("modify", "R", to_location="C")])
    assert problem.next_on_vehicle(problem.tasks["Q"]).to_location == "C"
    assert not any(duty.disrupted for duty in problem.duties.values())


def test_an_absent_duty_stays_only_for_the_tasks_it_has_begun():
    changes = [change("absent", "D2")] * 2
    assert list(build(TASKS, DUTIES, changes, now="09:00").duties) == ["D1"]
    begun = build(TASKS, DUTIES, changes, now="09:01").duties["D2"]
    assert (begun.absent, text_of(begun.work)) == (True, "P/2")
