"""The job, clock, random generator and pricer of one planning run, which all its stages share.

This is crewplug's own.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from crewplug.engine.pricing.planning_pricer import PlanningPricer
from crewplug.model.job import Job


class PlanningContext:
    """`clock` is that of the current stage, and `job.clock` that of the whole run. Close it after use."""

    def __init__(self, job: Job) -> None:
        self.job, self.clock = job, job.clock
        self.random = np.random.default_rng(job.seed)
        self.pricer = PlanningPricer(job)

    def close(self) -> None:
        self.pricer.close()

    @contextmanager
    def time_share(self, share: float) -> Iterator[None]:
        """Within the block, `clock` expires after this share of the time that it has left."""
        whole, self.clock = self.clock, self.clock.share(share)
        try:
            yield
        finally:
            self.clock = whole
