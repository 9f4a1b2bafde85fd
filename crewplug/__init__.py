"""crewplug repairs and plans railway crew schedules.

The public API is `crewplug.run`, and the names in `__all__` of `crewplug.api`, `crewplug.engine` and
`crewplug.testing`. Every other module is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = ["run"]

if TYPE_CHECKING:
    from crewplug.pipeline.library import run
else:

    def __getattr__(name: str) -> object:
        """Everything loads at its first use, so that `import crewplug` and `crewplug --help` stay quick."""
        if name == "run":
            return import_module("crewplug.pipeline.library").run
        if name in ("api", "engine", "testing"):
            return import_module(f"crewplug.{name}")
        raise AttributeError(f"module 'crewplug' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
