"""A logger that imports structlog at its first line, so that listing plugins stays quick."""

from typing import Any


class _Log:
    def __getattr__(self, level: str) -> Any:
        import structlog

        return getattr(structlog.get_logger(), level)


log = _Log()
