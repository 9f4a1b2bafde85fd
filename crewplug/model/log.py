"""The log. Its lines go to structlog, and the run that is under way also keeps its warnings."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# Context variables, so that runs in different threads do not mix.
_is_silent: ContextVar[bool] = ContextVar("is_silent", default=False)
_warning_lists: ContextVar[tuple[list[str], ...]] = ContextVar("warning_lists", default=())


class _Log:
    """Each method takes a sentence, and any facts that go with it as keywords."""

    def debug(self, event: str, /, **facts: object) -> None:
        _write("debug", event, facts)

    def info(self, event: str, /, **facts: object) -> None:
        _write("info", event, facts)

    def warning(self, event: str, /, **facts: object) -> None:
        details = ", ".join(
            f"{name}: {_in_words(value)}" for name, value in facts.items() if value is not None
        )
        for kept in _warning_lists.get():
            kept.append(f"{event} ({details})" if details else event)
        _write("warning", event, facts)

    def error(self, event: str, /, **facts: object) -> None:
        _write("error", event, facts)


log = _Log()


@contextmanager
def keeping_warnings() -> Iterator[list[str]]:
    """Gives a list that grows by each warning in the block."""
    kept: list[str] = []
    token = _warning_lists.set((*_warning_lists.get(), kept))
    try:
        yield kept
    finally:
        _warning_lists.reset(token)


@contextmanager
def silent() -> Iterator[None]:
    """In the block, no line reaches structlog, whose settings belong to the program that called crewplug."""
    token = _is_silent.set(True)
    try:
        yield
    finally:
        _is_silent.reset(token)


def _in_words(value: object) -> str:
    return ", ".join(map(str, value)) if isinstance(value, list | tuple) else str(value)


def _write(level: str, event: str, facts: dict[str, object]) -> None:
    if not _is_silent.get():
        import structlog  # late, so that listing plugins stays quick

        getattr(structlog.get_logger(), level)(event, **facts)
