"""The two ways in which a command fails: the user's input, or the software."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches

_MOST_LISTED = 40
_LONGEST_VALUE = 80


@dataclass(frozen=True)
class Fault:
    """One thing that is wrong with the input, and where it is. Give as much of the place as is known.

    `row` counts the file's lines from 1, as an editor does. `value` is the text of the cell at fault.
    """

    message: str
    file: str | None = None
    row: int | None = None
    column: str | None = None
    value: str | None = None

    def __str__(self) -> str:
        value = self.value
        if value is not None and len(value) > _LONGEST_VALUE:
            value = value[:_LONGEST_VALUE] + "..."
        where = [
            self.file,
            self.row and f"row {self.row}",
            self.column and f"column {self.column}",
            value is not None and f"value {value!r}",
        ]
        place = ", ".join(str(part) for part in where if part)
        return f"{place}: {self.message}" if place else self.message


class InputError(Exception):
    """Bad input or usage. The command lists the faults and exits with 2."""

    def __init__(self, *faults: Fault | str) -> None:
        super().__init__(*faults)
        self.faults = tuple(Fault(fault) if isinstance(fault, str) else fault for fault in faults)

    def __str__(self) -> str:
        if len(self.faults) == 1:
            return str(self.faults[0])
        lines = [f"{len(self.faults)} faults in the input"]
        lines += [f"  {fault}" for fault in self.faults[:_MOST_LISTED]]
        if len(self.faults) > _MOST_LISTED:
            lines.append(f"  and {len(self.faults) - _MOST_LISTED} more")
        return "\n".join(lines)


class PluginError(Exception):
    """A plugin cannot do its job. The command exits with 1."""


class NoPlanYetError(PluginError):
    """The search ended before it had a legal plan. Only locks can make the first one hard to find."""


def describe_error(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}".removesuffix(": ")


def nearest(name: str, known: Iterable[str]) -> str:
    """The known name that a mistyped one most likely stands for."""
    folded = {other.casefold(): other for other in known}
    return next((folded[match] for match in get_close_matches(name.casefold(), folded, n=1, cutoff=0)), "")
