"""Small schedules from a line of text for each row."""

from crewplug.api import Clock, Job, Rules, parse_time
from crewplug.inputs.changes.applying import problem_of
from crewplug.model.checker.plan import review_plan
from crewplug.model.rules.retiming import retimed
from crewplug.model.work import Step, read_work
from crewplug.testing._random_days import schedule_of
from crewplug_plugins import solvers
from crewplug_plugins.backends import highs
from crewplug_plugins.costs import minimal_change

SOLVERS = [record.name for record in solvers.crewplug_solvers() if record.repairs]


def task(line, /, **more):
    """`T1 A B 08:00 09:00 V1`"""
    task_id, origin, destination, start, end, *vehicle = line.split()
    times = {"start": parse_time(start), "end": parse_time(end), "vehicle": next(iter(vehicle), None)}
    return {"task_id": task_id, "from_location": origin, "to_location": destination} | times | more


def duty(line, **more):
    """`D1 A A 07:45 12:00 T1 ~T2`, where `~` marks a ride. An id that starts with S is a standby."""
    duty_id, origin, home, start, end, *work = line.split()
    kind = "standby" if duty_id.startswith("S") else "regular"
    row = {"duty_id": duty_id, "kind": kind, "start_location": origin, "end_location": home, "work": work}
    return row | {"start": parse_time(start), "end": parse_time(end)} | more


def change(action, target, **cells):
    times = {name: parse_time(cells[name]) for name in ("start", "end") if name in cells}
    return {"action": action, "id": target} | cells | times


def build(tasks, duties, changes=(), transfers=(), no_canteen=(), now=None, **rules):
    tasks = [task(row) if isinstance(row, str) else row for row in tasks]
    duties = [duty(row) if isinstance(row, str) else row for row in duties]
    schedule = schedule_of(
        tasks=tasks,
        duties=duties,
        assignments=[
            {"duty_id": row["duty_id"], "task_id": name.lstrip("~"), "role": _role(name)}
            for row in duties
            for name in row["work"]
        ],
        changes=changes,
        transfers=[{"from_location": a, "to_location": b, "minutes": minutes} for a, b, minutes in transfers],
        locations=[{"location_id": place, "canteen": place not in no_canteen} for place in "ABC"],
    )
    return problem_of(schedule, Rules(**rules), now and parse_time(now))


def _role(name):
    return "ride" if name.startswith("~") else "drive"


def work_of(problem, text):
    return tuple(Step(problem.tasks[name.lstrip("~")], _role(name)) for name in text.split())


def text_of(work):
    return " ".join(("~" if role == "ride" else "") + task.id for task, role in work)


def plan_of(review):
    return {entry.duty.id: text_of(entry.work) for entry in review.duties}


def default_terms(problem, **weights):
    return list(minimal_change.terms(problem, minimal_change.Weights(**weights)))


def solve(
    problem,
    terms=None,
    solver="cg",
    options=None,
    backend=lambda model, limits: highs.solve(model, limits, None),
    seconds=600,
    **job,
):
    """Run a solver until it stops by itself. Returns its solution and the checker's review."""
    terms = default_terms(problem) if terms is None else terms
    job = Job(problem=problem, terms=terms, backend=backend, clock=Clock(seconds), **job)
    (record,) = (record for record in solvers.crewplug_solvers() if record.name == solver)
    quick = {"cg": {"patience": 2}, "tabu": {"max_failures": 20}}.get(solver, {})
    solution = record.solve(job, record.options(**quick | (options or {})))
    problem = retimed(problem, solution.delays)
    return solution, review_plan(problem, terms, read_work(solution.assignments, problem.tasks))
