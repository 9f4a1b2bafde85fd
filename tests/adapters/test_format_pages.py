"""The examples that open the manual's pages on formats."""

import datetime
import re
import shlex
from pathlib import Path

import pytest

from crewplug.api import LAYOUTS, Source, format_time
from support.days import problem_in
from support.files import ROOT, snippets
from support.formats import put

_FILE = re.compile(r"`(\w+/\w+\.\w+)`[^`]*(?:`[^`/]+`[^`]*)*?```csv\n(.*?)```", re.DOTALL)


@pytest.mark.parametrize(("page", "standby"), [("tables", "S1"), ("hastus", "102"), ("tods", "105")])
def test_the_opening_example_gives_both_tasks_to_the_standby(crewplug, page, standby):
    page = f"nightly/formats/{page}.md"
    for name, text in _FILE.findall((ROOT / "docs" / page).read_text()):
        put(Path(name).parent, {Path(name).name: text})
    for command in snippets(page, "sh")[0].splitlines():
        crewplug(*shlex.split(command)[1:])
    assert [step.role for step in problem_in("out").duties[standby].work] == ["drive", "drive"]


def test_the_untidy_file_reads_as_the_page_says():
    files = {
        "tasks.csv": snippets("nightly/formats/files.md", "csv")[0],
        "duties.csv": "duty_id,start_location,end_location,start,end\nD1,Amber,Amber,22:00,01:00\n",
        "assignments.csv": "duty_id,task_id,role\n",
    }
    tasks = problem_in(put("day", files)).tasks.values()
    assert [f"{format_time(task.start)}-{format_time(task.end)}" for task in tasks] == [
        "22:50-23:30",
        "23:40-24:20",
    ]


def test_each_form_of_a_time_after_midnight_reads_as_the_page_says():
    page = (ROOT / "docs/nightly/formats/files.md").read_text()
    forms = re.findall("`(.+?)`", page.partition("| Form | Examples |")[2].partition("\n\n")[0])
    assert forms
    for form in forms:
        files = {
            "changes.csv": f"action,id,start\nmodify,T1,{form}\n",
            "locations.csv": "location_id,timezone\nA,Europe/Berlin\n",
        }
        source = Source(put("day", files), date=datetime.date(2024, 3, 1))
        (start,) = source.table("changes.csv", LAYOUTS["changes"])["start"].to_pylist()
        assert format_time(start) == "24:20", form
