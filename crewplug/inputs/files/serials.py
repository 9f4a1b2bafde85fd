"""Times as a spreadsheet stores them: a number of days, of which the fraction is the time of day."""

import datetime
import re
from collections.abc import Collection

from crewplug.inputs.files.values import Cell, as_text, is_number
from crewplug.model.times import DAY, MINUTE

EPOCH_1900, EPOCH_1904 = datetime.datetime(1899, 12, 30), datetime.datetime(1904, 1, 1)
_FRACTION, _NUMBER = re.compile(r"\d{1,5}[.,]\d{3,}", re.ASCII), re.compile(r"\d{1,5}(?:[.,]\d+)?", re.ASCII)
_DOTTED_CLOCK = re.compile(r"\d{1,3}\.[0-5]\d", re.ASCII)
_FIRST_REAL_DAY = 400  # a smaller number of days is a length of time


class AmbiguousCellError(ValueError):
    """An ambiguous cell, because of which none of the times in its file can be read."""

    def __init__(self, message: str, cell: Cell) -> None:
        super().__init__(message)
        self.cell = cell


def from_days(days: float, epoch: datetime.datetime, step: int = 1) -> datetime.timedelta | datetime.datetime:
    """A number of days as a duration, or as a timestamp if it is large.

    It is rounded to `step` seconds first, since a sum of times often falls just short of midnight.
    """
    length = datetime.timedelta(seconds=round(days * DAY / step) * step)
    return length if length.days < _FIRST_REAL_DAY else epoch + length


def serial_times(cells: Collection[Cell], epoch: datetime.datetime | None) -> dict[Cell, Cell]:
    """The time that each cell stands for, of those that are a number of days.

    `epoch` is the day from which a workbook counts. It is None for any other file.
    """
    spelt = {cell: as_text(cell) for cell in cells if isinstance(cell, str) or is_number(cell)}
    days = {cell: float(text.replace(",", ".")) for cell, text in spelt.items() if _NUMBER.fullmatch(text)}
    # In a workbook, such numbers are times or dates that have lost their format.
    stored = {cell: number for cell, number in days.items() if epoch and is_number(cell)}
    if epoch and stored and _are_surely_days(stored.values()):
        return {cell: from_days(number, epoch, _step(spelt[cell])) for cell, number in stored.items()}
    return {
        cell: from_days(days[cell], epoch or EPOCH_1900, _step(spelt[cell]))
        for cell in _without_clocks(days, spelt, len(cells))
    }


def _are_surely_days(numbers: Collection[float]) -> bool:
    """Whether a workbook's numbers are days, and not clock times such as 1.45 typed for 01:45.

    As days, most times have long fractions. Only the quarters of a day have two decimals or fewer.
    """
    times = [number for number in numbers if number <= 100 * 365]
    has_long_fraction = any(number != round(number, 2) for number in times)
    return all(number < 2 if has_long_fraction else number in (0, 0.25, 0.5, 0.75, 1) for number in times)


def _without_clocks(days: dict[Cell, float], spelt: dict[Cell, str], all_times: int) -> list[Cell]:
    """The cells that are numbers of days, without those that are clock times such as 8.25.

    A cell such as 1.25 could be either. It is a number of days if the file also has longer fractions, and no
    such cell is more than a day beyond the largest of them. Where the file does not show which, this raises.
    """
    clocks = sorted((cell for cell in days if _DOTTED_CLOCK.fullmatch(spelt[cell])), key=days.__getitem__)
    last = max((days[cell] for cell in days if _FRACTION.fullmatch(spelt[cell])), default=None)
    if last is None and not (clocks and len(clocks) == all_times and days[clocks[-1]] < 1):
        return []
    if last is not None and not (clocks and days[clocks[-1]] > last + 1):
        return list(days)
    if last is None or days[clocks[0]] <= last + 1:
        message = f"{spelt[clocks[0]]} may be a time of day or a fraction of a day; write it as HH:MM"
        raise AmbiguousCellError(message, clocks[0])
    return [cell for cell in days if cell not in clocks]


def _step(digits: str) -> int:
    """The seconds to round to. A short fraction has been rounded already, most likely from whole minutes."""
    return MINUTE if len(re.split("[.,]", digits + ".")[1]) < 5 else 1
