"""Where `problem_of` is imported from."""

from crewplug.changes.applying import problem_of

__all__ = ["problem_of"]
