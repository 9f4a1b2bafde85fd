"""A quick solver, built from the steps of crewplug's own column generation."""

from collections.abc import Iterator

from pydantic import Field

from crewplug.api import Job, Options, Solution, Solver, hookimpl


class Settings(Options):
    """The options that users set under [my-plugin] in crewplug.toml."""

    dives: int = Field(default=3, ge=0)
    """How many times the relaxation is rounded into a plan."""


def solve(job: Job, options: Settings) -> Solution:
    from crewplug.engine import Search  # imported here, since every crewplug command imports this module

    with Search(job) as search:  # from here on, it always holds a legal plan
        for _ in range(options.dives):
            if search.proven or job.clock.expired:
                break
            search.relax(time_share=0.5)  # solve the LP relaxation, in at most half of the time left
            search.dive()  # round it into a plan, which is kept if it is no worse
        if search.proven:
            return search.solution("optimal")
        return search.solution("time_limit" if job.clock.expired else "dives_done")


SOLVER = Solver("my-plugin", "a few dives", api_version=1, solve=solve, options=Settings)


@hookimpl
def crewplug_solvers() -> Iterator[Solver]:
    yield SOLVER
