"""The parts that solvers share. `Search` is public; the modules behind it are private."""

from crewplug.engine._search import Search

__all__ = ["Search"]
