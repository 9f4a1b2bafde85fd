"""Conformance checks for plugins, to call from a vendor's own tests.

Each check takes a plugin's record, or the name of an installed one, and a dict of its options as they would
be written in the config. It raises `ConformanceError` with the first fault that it finds.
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
