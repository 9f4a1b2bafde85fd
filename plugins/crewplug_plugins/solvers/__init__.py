"""Solvers. Each is imported, with the engine and numba, only when it runs."""

from collections.abc import Iterator
from typing import Annotated

from pydantic import Field

from crewplug.api import Options, Solver, hookimpl, lazy


class CgOptions(Options):
    patience: Annotated[int, Field(ge=0)] = 6
    """Stop after this many passes in a row, from small groups of duties up to all of them, gain nothing."""


@hookimpl
def crewplug_solvers() -> Iterator[Solver]:
    yield Solver(
        "cg",
        "column generation over all duties, with a proven bound",
        api_version=1,
        solve=lazy(f"{__name__}.cg:solve"),
        options=CgOptions,
    )
