"""Numbers and lists in words."""

from collections.abc import Iterable, Iterator

_MOST_LISTED = 10


def count(number: int, one: str, several: str | None = None) -> str:
    """Give a number with its noun: "1 task", "2 tasks". `several` is an irregular plural."""
    return f"{number:,} {one if number == 1 else several or one + 's'}"


def listed(items: Iterable[str]) -> Iterator[str]:
    """Yield the first few items as indented lines, and then how many more there are."""
    lines = list(items)
    yield from (f"  {line}" for line in lines[:_MOST_LISTED])
    if len(lines) > _MOST_LISTED:
        yield f"  and {len(lines) - _MOST_LISTED:,} more"


def amount(cost: float) -> str:
    """Write a cost as "1,200", or as "1,200.50" if it is not whole."""
    return f"{cost:,.2f}".removesuffix(".00")
