"""The vendors' test kit: the built-ins pass it, and it catches each kind of fault."""

from dataclasses import replace
from itertools import count
from pathlib import Path

import pytest

from crewplug.api import (
    Adapter,
    Backend,
    CostModel,
    Exporter,
    PerDuty,
    PerTask,
    PerUncovered,
    PluginError,
    Solver,
    WholeDuty,
)
from crewplug.model.problem import variant_of
from crewplug.plugin.manager import Plugins
from crewplug.testing import (
    ConformanceError,
    check_adapter,
    check_backend,
    check_cost_model,
    check_exporter,
    check_solver,
)
from support.files import ROOT
from support.formats import GTFS, STIF, put
from support.seeds import thorough, usually

HARBOUR = ROOT / "examples" / "harbour"


def built_in(kind):
    return [record.name for record in Plugins.installed(allowed=[]).usable(kind)]


def get(kind, name):
    return Plugins.installed().get(kind, name)


@pytest.mark.parametrize("name", usually(built_in(CostModel), "duty-pay", "overtime-bands"))
def test_the_built_in_cost_models_conform(name):
    options = {"cancellations": {"per_minute": 1}, "long-overtime": {"after": [0, 10]}}.get(name)
    tried = check_cost_model(name, options, inputs=[HARBOUR] if name == "minimal-change" else [])
    assert len(tried) >= (1 if options else 3)


@pytest.mark.parametrize("name", usually(built_in(Solver), "tabu"))
def test_the_built_in_solvers_conform(name):
    check_solver(name, {"max_failures": 5} if name == "tabu" else None, seconds=600)


@pytest.mark.parametrize("name", built_in(Exporter))
def test_the_built_in_exporters_conform(name):
    check_exporter(name, adapter=name if name in built_in(Adapter) else None)


@pytest.mark.parametrize("name", usually(built_in(Adapter), "tables", "turni", "gtfs", "stif"))
def test_the_built_in_adapters_conform(crewplug, shuttle, name):
    if name in ("gtfs", "stif"):  # they have no writer
        files = {
            "gtfs": GTFS
            | {
                "calendar.txt": GTFS["calendar.txt"].partition("sun,")[0],
                "calendar_dates.txt": "service_id,date,exception_type\n",
            },
            "stif": dict([*STIF.items()][:1]),
        }
        assert len(check_adapter(name, put("sample", files[name])).tasks) > 2
        return
    crewplug("convert", shuttle, "--export", name, "--out", "sample")
    assert check_adapter(name, "sample").tasks["task_id"].to_pylist() == ["007", "7"]


def cost(*terms):
    return CostModel("mine", "", api_version=1, terms=lambda problem, options: terms)


@thorough
def test_only_terms_that_had_an_effect_count_as_tried():
    terms = (
        PerTask("always", lambda held: 1),
        PerTask("never", lambda held: 0),
        PerDuty("rule", bool, hard=True),
    )
    assert check_cost_model(cost(*terms)) == {"always", "rule"}


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (
            lambda calls: PerTask("counts", lambda held: next(calls)),
            "pricing sees .* but the checker charges",
        ),
        (lambda calls: PerUncovered("counts", lambda task: next(calls)), "for leaving .* uncovered"),
        (lambda calls: WholeDuty("counts", lambda worked: next(calls)), "pricing sees"),
        (
            lambda calls: PerDuty("lapses", lambda duty: next(calls) < 6, hard=True),
            "pricing overcharges or forbids",
        ),
        (
            lambda calls: PerDuty("sets_in", lambda duty: next(calls) > 12, hard=True),
            "which the checker refuses",
        ),
        (lambda calls: PerTask("late", lambda held: (held.task.start - 80_000) / 60), "term 'late' gave -"),
        (lambda calls: "text", "expected terms"),
    ],
)
def test_a_faulty_cost_model_is_caught(make, message):
    with pytest.raises(ConformanceError, match=f"^cost 'mine': .*{message}"):
        check_cost_model(cost(make(count())))


def altered(kind, name, function, alter):
    record = get(kind, name)
    usual = getattr(record, function)
    return replace(record, **{function: lambda *arguments: alter(usual, *arguments)})


def refuse(words):
    def solve(usual, job, options):
        if any(term.name == "busy_day" for term in job.terms):
            raise PluginError(words)
        return usual(job, options)

    return solve


def ignore_pins(usual, job, options):
    return usual(replace(job, problem=variant_of(job.problem, pinned_duties=(), pinned_tasks=())), options)


@pytest.mark.parametrize(
    ("alter", "message"),
    [
        (lambda usual, job, options: replace(usual(job, options), lower_bound=1e9), "gave the bound"),
        (
            lambda usual, job, options: replace(
                usual(job, options), assignments=job.problem.schedule.assignments
            ),
            "illegal plan",
        ),
        (
            lambda usual, job, options: usual(
                replace(job, terms=[t for t in job.terms if not t.hard]), options
            ),
            r"illegal plan.*\(no_",
        ),
        (refuse("cannot do it"), "cannot do it"),
        (ignore_pins, r"illegal plan.*\(pinned\)"),
    ],
)
@thorough
def test_a_faulty_solver_is_caught(alter, message):
    with pytest.raises(ConformanceError, match=message):
        check_solver(altered(Solver, "cg", "solve", alter), {"patience": 1}, seconds=600)


@thorough
def test_a_solver_may_refuse_a_term_or_rule_by_name():
    def fussy(usual, job, options):
        if job.problem.rules.pinned_tasks:
            raise PluginError("cannot obey pinned_tasks")
        return refuse("cannot honour busy_day")(usual, job, options)

    check_solver(altered(Solver, "cg", "solve", fussy), {"patience": 1}, seconds=600)


@pytest.mark.parametrize(
    ("alter", "message"),
    [
        (lambda usual, model, *rest: usual(replace(model, cost=-model.cost), *rest), "gave the value"),
        (
            lambda usual, model, *rest: usual(replace(model, integer=model.integer & False), *rest),
            "do not meet",
        ),
        (
            lambda usual, *given: replace(s := usual(*given), duals=None if s.duals is None else -s.duals),
            "by its duals",
        ),
        (
            lambda usual, *given: replace(
                s := usual(*given), status=s.status.replace("infeasible", "stopped")
            ),
            "status infeasible",
        ),
    ],
)
def test_a_faulty_back_end_is_caught(alter, message):
    with pytest.raises(ConformanceError, match=message):
        check_backend(altered(Backend, "highs", "solve", alter))


def lose_work(usual, result, folder, options):
    usual(replace(result, schedule=replace(result.schedule, assignments=None)), folder, options)


@pytest.mark.parametrize(
    ("alter", "message"),
    [
        (lambda usual, result, folder, options: None, "wrote no file"),
        (lambda usual, result, folder, options: Path("stray").touch(), "wrote outside its folder"),
        (lambda usual, result, folder, options: result.summary.cost, "AttributeError"),
        (lose_work, "its assignments do not read back"),
    ],
)
def test_a_faulty_exporter_is_caught(alter, message):
    with pytest.raises(ConformanceError, match=message):
        check_exporter(altered(Exporter, "tables", "write", alter), adapter="tables")


@pytest.mark.parametrize(
    ("function", "alter", "message"),
    [
        (
            "read",
            lambda usual, source, options: (source.text("tasks.csv")[0], usual(source, options))[1],
            "where tasks.csv is empty, not IndexError",
        ),
        (
            "read",
            lambda usual, source, options: replace(usual(source, options), duties=None),
            "unknown; expected a duty_id",
        ),
        ("detect", lambda usual, source, options: True, "in an empty folder"),
        ("detect", lambda usual, source, options: False, "did not detect"),
    ],
)
def test_a_faulty_adapter_is_caught(shuttle, function, alter, message):
    with pytest.raises(ConformanceError, match=message):
        check_adapter(altered(Adapter, "tables", function, alter), shuttle)
