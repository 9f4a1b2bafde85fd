"""Numbers and lists in words."""

from collections.abc import Iterable, Iterator

_MOST_LISTED = 10


def count(number: int, one: str, several: str | None = None) -> str:
    return f"{number:,} {one if number == 1 else several or one + 's'}"


def listed(items: Iterable[str]) -> Iterator[str]:
    lines = list(items)
    yield from (f"  {line}" for line in lines[:_MOST_LISTED])
    if len(lines) > _MOST_LISTED:
        yield f"  and {len(lines) - _MOST_LISTED:,} more"


def amount(cost: float) -> str:
    return f"{cost:,.2f}".removesuffix(".00")
