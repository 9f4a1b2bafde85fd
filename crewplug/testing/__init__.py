"""Conformance checks for plugins, to call from a vendor's own tests.

Each takes a record, or the name of an installed one, and its options as they would stand in the config. It
raises `ConformanceError` with the first thing that is wrong.
"""

from crewplug.testing._adapter import check_adapter
from crewplug.testing._backend import check_backend
from crewplug.testing._common import ConformanceError
from crewplug.testing._cost_model import check_cost_model
from crewplug.testing._exporter import check_exporter
from crewplug.testing._solver import check_solver

__all__ = [
    "ConformanceError",
    "check_adapter",
    "check_backend",
    "check_cost_model",
    "check_exporter",
    "check_solver",
]
