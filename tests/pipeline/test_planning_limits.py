"""Planning from scratch when time is short, and what it is told of drivers that it does not have."""

import shutil
import threading
from pathlib import Path

import pytest

from crewplug.api import Clock, LinearSolution
from crewplug.engine.methods import from_scratch
from crewplug.engine.search.planning_greedy import greedy_plan
from crewplug.engine.search.planning_search import PlanningSearch
from crewplug.model.rules.bases import Bases
from crewplug.model.times import format_time
from crewplug.testing._new_duties import NO_FREIGHT
from crewplug.testing._random_weeks import random_timetable
from support.files import ROOT, rows, snapshot, summary, write_files
from support.planning import random_pay, review
from support.seeds import seeds

HEADER = "task_id,from_location,to_location,start,end,vehicle\n"


@pytest.fixture
def line(here):
    """Two trams shuttle all day, so that each duty needs a break, and only A has a canteen."""
    trips = [
        f"{tram}{n},{'AB'[n % 2]},{'BA'[n % 2]},{format_time(start)},{format_time(start + 1500)},{tram}\n"
        for tram, dawn in (("x", 6 * 3600), ("y", 6 * 3600 + 900))
        for n, start in enumerate(range(dawn, 20 * 3600, 1800))
    ]
    return write_files(
        here / "line",
        tasks=HEADER + "".join(trips),
        bases="location_id\nA\n",
        locations="location_id,canteen\nA,true\nB,false\n",
    )


@pytest.fixture
def freight(here):
    return Path(shutil.copytree(ROOT / "examples" / "freight", here / "freight"))


def run_out_of_time(monkeypatch):
    """The limit comes just as the search for the crew begins."""
    search = PlanningSearch.run

    def run(self, patience):
        self.root.context.job.clock.reserve(10_000)
        return search(self, patience)

    monkeypatch.setattr(PlanningSearch, "run", run)


def test_a_run_with_no_duty_by_its_limit_fails_and_keeps_the_last_output(crewplug, shuttle, line):
    crewplug("run", shuttle)
    before = snapshot(Path("out"))
    said = crewplug("run", line, "--time-limit", 0.001, status=1).stderr
    assert "no duty was planned within the time limit of 0.001 s, so nothing was written" in said
    assert "Raise --time-limit" in said
    assert snapshot(Path("out")) == before
    assert "failed" in crewplug("runs").stdout


def test_a_planner_that_is_deaf_to_its_clock_fails_in_the_same_way(crewplug, line, monkeypatch):
    def deaf(*_):
        while True:
            threading.Event().wait(0.01)

    monkeypatch.setattr(from_scratch, "greedy_plan", deaf)
    for name in ("_SECONDS_AFTER_LIMIT", "_SECONDS_FOR_ANY_PLAN"):
        monkeypatch.setattr(f"crewplug.pipeline.stages.supervision.{name}", 0.05)
    assert "no duty was planned" in crewplug("run", line, "--time-limit", 0.001, status=1).stderr
    assert not Path("out").exists()


def test_a_plan_with_no_duty_is_written_where_none_is_possible(crewplug, here):
    day = write_files(here / "day", tasks=f"{HEADER}out,A,B,08:00,09:00,\n", bases="location_id\nA\n")
    (day / "crewplug.toml").write_text("[rules.planning]\nleave_unreachable = true")
    crewplug("run", day)
    assert (summary()["uncovered"], summary()["status"]) == (1, "optimal")


def test_a_search_that_is_cut_short_leaves_the_greedy_plan(crewplug, line, monkeypatch):
    run_out_of_time(monkeypatch)
    crewplug("run", line)
    figures = summary()
    assert (figures["status"], figures["stop_reason"]) == ("feasible", "time_limit")
    assert figures["uncovered"] <= 2 < figures["planning"]["duties"]
    assert ("break",) in rows("out/activities.csv", "activity")
    assert "no violations" in crewplug("check", "out").stdout


def test_freight_that_is_cut_short_keeps_its_timetable(crewplug, freight, monkeypatch):
    (freight / "transfers.csv").write_text("from_location,to_location,minutes\nC,A,60\nA,C,60\n")
    run_out_of_time(monkeypatch)
    crewplug("run", freight)
    assert (summary()["uncovered"], summary()["planning"]["timetable_bound"]) == (0, None)
    assert len(rows("out/departures.csv", "slot_id")) == 8


def test_the_search_for_a_first_timetable_ends_at_the_limit(crewplug, freight, monkeypatch):
    allowed = []

    def too_hard(model, limits, options):
        allowed.append(limits.clock.remaining)
        return LinearSolution(status="stopped")

    monkeypatch.setattr("crewplug_plugins.backends.highs.solve", too_hard)
    said = crewplug("run", freight, "--time-limit", 0.001, status=1).stderr
    assert "found no legal timetable by the time limit" in said
    assert set(allowed) == {0}


def test_limits_that_are_unmet_when_time_runs_out_are_not_bad_input(crewplug, line, monkeypatch):
    write_files(line, bases="location_id,min_duties\nA,20\n")
    run_out_of_time(monkeypatch)
    assert "no plan within the bases' limits by the time limit" in crewplug("run", line, status=1).stderr


def test_greedy_plans_are_legal_and_cost_what_they_say():
    with_duties = 0
    for seed in seeds(150):
        problem, terms = random_timetable(seed), random_pay(seed)
        if greedy := greedy_plan(Bases(problem), terms, NO_FREIGHT, Clock(600)):
            found = review(problem, terms, greedy.solution)
            assert (found.violations, found.cost) == ([], pytest.approx(greedy.cost))
            with_duties += bool(found.duties)
        else:
            assert any(base.limits for base in Bases(problem).by_id.values())
    assert with_duties > len(seeds(150)) / 3


def test_one_duty_takes_many_transfers(crewplug, here):
    starts = range(7 * 3600, 12 * 3600, 600)
    trips = "".join(f"t{start},A,B,{format_time(start)},{format_time(start + 300)},\n" for start in starts)
    transfers = "from_location,to_location,minutes\nB,A,4\n"
    day = write_files(here / "day", tasks=HEADER + trips, bases="location_id\nA\n", transfers=transfers)
    (day / "crewplug.toml").write_text("[rules]\ntransfer_is_break = true")
    crewplug("run", day, "--time-limit", 600)
    minutes = 15 + 299 + 10
    assert (summary()["planning"]["duties"], summary()["cost"]) == (1, 1000 + minutes + 30 * 60)


def test_what_binds_the_old_drivers_is_named_and_left_out(crewplug, shuttle):
    tasks = f"{HEADER[:-1]},personal\n007,A,B,08:00,09:00,V,\n7,B,A,09:10,10:10,V,\n"
    tasks += "course,A,A,11:00,12:00,,true\n"
    write_files(
        shuttle,
        tasks=tasks,
        assignments="duty_id,task_id,role\nD1,007,drive\nD1,7,drive\nS1,course,drive\n",
        bases="location_id\nA\n",
        changes="action,id,duty_id\nabsent,D1,\nforbid,7,S1\n",
    )
    (shuttle / "crewplug.toml").write_text("[rules.planning]\nfrom_scratch = true")
    said = crewplug("run", shuttle).stderr
    assert "personal tasks are left out: course" in said
    assert "the restrictions on these duties are dropped: S1" in said
    assert "the changes to these duties have no effect: D1" in said
    assert rows("out/assignments.csv", "duty_id", "task_id") == [("A-001", "007"), ("A-001", "7")]
    assert "no violations" in crewplug("check", "out").stdout
    assert "now: belongs to a repair" in crewplug("run", shuttle, "--now", "08:30", status=2).stderr
