"""The solvers' sections of the config. Durations are minutes."""

from typing import Annotated, Literal

from pydantic import Field

from crewplug.api import Options

Count = Annotated[int, Field(ge=0, le=10**9)]
Positive = Annotated[int, Field(ge=1, le=10**9)]
Amount = Annotated[float, Field(ge=0, le=100_000)]


class CgOptions(Options):
    patience: Count = 6
    """Stop after this many passes of the search in a row find no cheaper plan."""
    neighbourhood: tuple[Amount, Amount] | None = Field(default=None, examples=[[120, 120]])
    """Beside disrupted duties, change only those that start within this long before and after `now`."""
    soft_dominance: bool = False
    """In quick pricing, compare partial duties with no regard to their last break."""
    longest_wait: Amount | None = Field(default=None, examples=[120])
    """In quick pricing, try no gap between two tasks that is longer than this."""
    stall_rounds: Positive | None = Field(default=None, examples=[40])
    """End column generation once this many rounds have moved its value by less than `stall_gain`."""
    stall_gain: Amount = 50
    """The change in cost below which `stall_rounds` ends column generation."""
    column_age: Positive | None = Field(default=None, examples=[20])
    """Drop a column once it has been unused for this many rounds."""


class IntegratedOptions(Options):
    tight: bool = True
    """Each copy of a task is covered as far as its departure is chosen: the paper's constraints (17)."""
    patience: Count = 6
    """Stop after this many passes of neighbourhood search in a row find no cheaper plan."""


class TabuOptions(Options):
    strategy: Literal["insert", "insert-and-eject"] = "insert-and-eject"
    """Whether a driver may give up tasks to take one."""
    max_ejected_over_inserted: Annotated[int, Field(ge=0, le=100)] = 3
    """How many more tasks a move may eject than it inserts."""
    max_deadheads: Count = 4
    """The most rides in a row that a move may add."""
    connect_by_unassigned: bool = True
    """A move may take further unassigned tasks."""
    tenure: Count = 3
    """For this many iterations, a driver may not take back a task that it ejected."""
    max_iterations: Count = 100_000
    """The most moves tried."""
    max_failures: Positive = 500
    """Stop once every unassigned task has been tried this often since the best plan was found."""


class EnumerateOptions(Options):
    max_tasks: Annotated[int, Field(ge=1, le=100)] = 9
    """The most tasks in a listed duty, from `now` on."""
    max_megabytes: Annotated[float, Field(gt=0)] = 1000
    """The run is refused once the list would take more memory."""


class LagrangianOptions(Options):
    look_alikes: Annotated[int, Field(ge=1, le=100_000)] = 200
    """The most look-alike duties in the pool, for each disrupted duty."""
    subgradient_iterations: Positive = 150
    """How many subgradient steps are taken each time that multipliers are computed."""
    pool_columns: Positive = 1000
    """The most columns taken from the pool at a time."""
    new_columns: Positive = 1000
    """Pricing goes back to the multipliers once it has found this many columns."""
    gap: Annotated[float, Field(ge=0, le=1)] = 0.001
    """Column generation ends once it could gain less than this fraction of its value."""
    max_iterations: Positive = 300
    """The most rounds of pricing."""
    patience: Positive = 2
    """Stop after this many runs of the covering heuristic in a row gain nothing."""


class RecoveryOptions(Options):
    period: Amount = 180
    """How long after `now` drivers should be back on plan, unless the rules set `recovery_period`."""
    extend: bool = True
    """Double the period while tasks stay uncovered."""
    subsequences: Count = 2
    """How many successors of each task the first columns try, besides the driver's own."""
    growth: Positive = 5
    """How many drivers join the neighbourhood at a time."""
    until: Literal["covered", "optimal"] = "covered"
    """The neighbourhood grows until every task is covered, or until it holds every driver."""
