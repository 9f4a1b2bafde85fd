"""Planning from scratch in tests: random terms, a solver's checked plan, and every timetable."""

from itertools import pairwise, product
from random import Random

from crewplug.api import (
    After,
    Before,
    ByEnd,
    ByLength,
    ByStart,
    Clock,
    Job,
    PerConnection,
    PerDuty,
    PerSuccession,
    PerTask,
    PerUncovered,
)
from crewplug.engine import plan_from_scratch
from crewplug.model.checker.freight_timetable import Haul, review_timetable
from crewplug.model.checker.new_plan import read_planning, review_planning
from support.backends import backend_named


def random_pay(seed):
    random = Random(seed)
    ride, hour = random.choice([0, 30]), random.randint(0, 3) * 3600
    further = [
        PerDuty(
            "sort", lambda duty: 70 * duty.is_night + 40 * duty.crosses_border + 25 * (duty.country == "home")
        ),
        PerConnection("connection", lambda way: 5 + 30 * way.is_transfer),
        PerTask("role", lambda held: ride if held.role == "ride" else 15),
        PerTask(
            "away",
            lambda held: 20 * (held.task.from_location != held.group),
            group_by=lambda d: d.start_location,
        ),
        PerSuccession("pair", lambda pair: 25 * (pair.before.vehicle != pair.after.vehicle)),
        ByLength("hour", lambda duty: [After(0, per_minute=1)]),
        ByLength("long", lambda duty: [After(7200, fixed=50, per_minute=2)]),
        ByStart("early", lambda duty: [Before(duty.start + 23 * 3600, fixed=35)]),
        ByEnd("late", lambda duty: [After(duty.start + 24 * 3600 + hour, per_minute=1)]),
    ]
    bans = [
        PerTask(
            "no_ride_from_b", lambda held: held.role == "ride" and held.task.from_location == "B", hard=True
        ),
        PerSuccession("no_red_pair", lambda pair: pair.before.line == pair.after.line == "red", hard=True),
        PerDuty("no_night_abroad", lambda duty: duty.is_night and duty.crosses_border, hard=True),
        ByLength("short", lambda duty: [After(3 * 3600)], hard=True),
    ]
    return [
        PerUncovered("uncovered", lambda task: 900),
        PerDuty("duty", lambda duty: 300),
        *(term for term in further if random.random() < 0.4),
        *(term for term in bans if random.random() < 0.1),
    ]


def lopsided_pay(seed):
    """Weights of up to 1e9 beside ones of 1, which a tolerance that grows with the cost would hide."""
    random = Random(seed)
    uncovered, duty = random.choice([(1e9, 300), (1e9, 1e8), (1e9, 4e8), (1e9, 1), (1e7, 1e6)])
    transfer, ride, minute = (random.choice([1, 1, 7, 1e4, most]) for most in (1e9, 1e9, 1e6))
    return [
        PerUncovered("uncovered", lambda task: uncovered),
        PerDuty("duty", lambda _: duty),
        PerConnection("connection", lambda way: transfer if way.is_transfer else 1),
        PerTask("ride", lambda held: ride * (held.role == "ride")),
        ByLength("minute", lambda _: [After(0, per_minute=minute)]),
    ]


def plan(problem, terms, backend=None, seconds=600, threads=1, gap=0, **options):
    """The solution, once the solver has stopped by itself, and the checker's review of it."""
    job = Job(
        problem=problem,
        terms=terms,
        backend=backend or backend_named("highs"),
        clock=Clock(seconds),
        threads=threads,
        gap=gap,
    )
    solution = plan_from_scratch(job, **options)
    return solution, review(problem, terms, solution)


def review(problem, terms, solution):
    return review_planning(read_planning(problem, solution), terms)


def ways_to_run(freight, demand, earliest, latest):
    """Any slots of its legs that follow each other in the window. The checker says which are legal."""
    legs = [
        [
            s
            for s in freight.slots.values()
            if (s.from_location, s.to_location) == leg and earliest <= s.start < s.end <= latest
        ]
        for leg in pairwise(demand.route)
    ]
    return [run for run in product(*legs) if all(one.end <= other.start for one, other in pairwise(run))]


def legal_timetables(freight, hauls_by_demand):
    reviews = (review_timetable(freight, hauls) for hauls in product(*hauls_by_demand))
    return [found for found in reviews if not found.breaches]


def every_timetable(freight):
    engines = [(f"{kind.id}-{n}", kind) for kind in freight.engines.values() for n in range(kind.fleet)]

    def hauls(demand):
        runs = ways_to_run(freight, demand, demand.start, demand.end)
        every = (Haul(demand, run, *engine) for run in runs for engine in engines)
        # Alone, a legal haul breaks only the rules on other demands and on balance.
        return [
            h
            for h in every
            if {b.rule for b in review_timetable(freight, [h]).breaches} <= {"demand", "balance"}
        ]

    return legal_timetables(freight, map(hauls, freight.demands.values()))


def retimings(freight, hauls):
    """The legal timetables in the reduced windows of the paper's section 4.3."""

    def moved(haul):
        duty = [other for other in hauls if other.engine_id == haul.engine_id]
        before = [o.run[-1].end + o.engine.buffer for o in duty if o.run[0].start < haul.run[0].start]
        after = sorted((o for o in duty if o.run[0].start > haul.run[0].start), key=lambda o: o.run[0].start)
        latest = min([haul.demand.end, *(o.demand.start - o.engine.buffer for o in after[:1])])
        window = max([haul.demand.start, *before]), max(latest, haul.run[-1].end)
        return [
            haul._replace(demand=freight.demands[haul.demand.id], run=run)
            for run in ways_to_run(freight, haul.demand, *window)
        ]

    return legal_timetables(freight, map(moved, hauls))
