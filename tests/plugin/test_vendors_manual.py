"""The code on the vendors' reference pages works. tests/test_packaging.py follows their tutorial."""

import pytest

from crewplug import run
from support.files import rows, snippets, summary, write_files


def code(page, number):
    return snippets(f"vendors/{page}.md", "python")[number]


def registered(hook, record):
    return f"\n@hookimpl\ndef crewplug_{hook}():\n    yield {record}\n"


def test_the_cost_model_takes_its_option(crewplug, install, shuttle):
    install(code("plugins", 0))
    (shuttle / "crewplug.toml").write_text(snippets("vendors/plugins.md", "toml")[1])
    crewplug("run", shuttle, "--cost", "minimal-change", "--cost", "call-out")
    assert summary()["cost_by_term"]["call_out"] == 55


def test_the_preset_sets_its_weight(crewplug, install, shuttle):
    install(code("plugins", 1))
    crewplug("run", shuttle, "--preset", "harbour")
    assert summary()["cost_by_term"]["standby_used"] == 50


@pytest.mark.parametrize(
    ("number", "cost", "uncovered"),
    [(0, 340 + 2 * 25, 0), (1, 340 + 2 * 30, 0), (2, 20_000, 2)],
    ids=["taxis and long duties", "groups", "hard rules"],
)
def test_the_terms_have_their_effect(crewplug, install, shuttle, number, cost, uncovered):
    """The standby is a trainee, and would work on the line S1 for 8:25 hours, until after 22:00."""
    write_files(
        shuttle,
        tasks="task_id,from_location,to_location,start,end,line\n007,A,B,15:00,16:00,S1\n7,B,A,22:00,23:00,S1\n",
        duties="duty_id,kind,start_location,end_location,start,end,qualifications\n"
        "D1,regular,A,A,14:45,23:10,\nS1,standby,A,A,14:00,24:00,trainee\n",
    )
    (shuttle / "crewplug.toml").write_text("[cost.weights]\nvehicle_change = 0")
    record = "CostModel('mine', '', api_version=1, terms=terms)"
    install(code("costs", number) + registered("cost_models", record))
    crewplug("run", shuttle, "--cost", "minimal-change", "--cost", "mine")
    assert (summary()["cost"], summary()["uncovered"]) == (cost, uncovered)


def test_the_adapter_reads_with_no_warning_of_what_it_leaves(crewplug, install, here):
    options = "\nclass Mine(Options):\n    base: str = 'A'\n"
    record = "Adapter('mine', '', api_version=1, read=read, options=Mine)"
    install(code("formats", 0) + options + registered("adapters", record))
    trips = "trip,from,to,start,end,printed_at\n1,A,B,08:00,09:00,noon\n2,B,A,09:30,10:30,noon\n"
    crewplug("run", write_files(here / "day", runs=trips, fares_2024="zone\n1\n"), "--adapter", "mine")
    assert (summary()["planning"]["duties"], summary()["uncovered"]) == (1, 0)
    assert not [warning for warning in summary()["warnings"] if "fares" in warning or "printed" in warning]


def test_the_exporter_writes_the_uncovered_tasks(crewplug, install, shuttle):
    install(code("formats", 1) + registered("exporters", "Exporter('mine', '', api_version=1, write=write)"))
    crewplug("run", shuttle, "--absent", "S1", "--export", "mine")
    assert rows("out/to_cancel.csv", "task_id") == [("007",), ("7",)]


def test_the_solver_finds_the_optimum(crewplug, install, shuttle):
    install(code("solvers", 0) + registered("solvers", "Solver('mine', '', api_version=1, solve=solve)"))
    crewplug("run", shuttle, "--solver", "mine")
    assert (summary()["cost"], summary()["status"]) == (340, "optimal")


def test_a_plugins_log_is_silent_under_run_but_its_warnings_are_kept(install, shuttle, capfd):
    terms = f"def terms(problem, options):\n    name = 'North'\n    {snippets('vendors/plugins.md', 'py')[0]}"
    record = "CostModel('mine', '', api_version=1, terms=terms)"
    install(f"{terms}    log.error('unseen')\n    return []\n{registered('cost_models', record)}")
    result = run(shuttle, cost={"models": ["minimal-change", "mine"]})
    assert "the depot is unknown (depot: North)" in result.summary.warnings
    assert capfd.readouterr() == ("", "")
