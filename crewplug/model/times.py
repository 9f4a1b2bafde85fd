"""Times are whole seconds from the start of the service day. They may pass 24:00 or be negative."""

import re

MINUTE = 60
HOUR = 3600
DAY = 86400
NEVER = -(10**9)  # earlier than any time: what `now` is when none is given

_CLOCK = re.compile(r"([-+]?)(\d{1,3})([:.])([0-5]\d)(?:\3([0-5]\d))?(?:\s*([ap])\.?m\.?)?", re.I | re.A)


def parse_time(text: str) -> int:
    """Read `6:05`, `06.05`, `25:10:30`, `-0:01`, `+02:00` or `6:05 PM`."""
    match = _CLOCK.fullmatch(text.strip())
    if match:
        sign, hour_text, _, minutes, seconds, half = match.groups()
        hours = int(hour_text)
        if not half or (not sign and 1 <= hours <= 12):
            if half:
                hours = hours % 12 + (12 if half.lower() == "p" else 0)
            total = hours * HOUR + int(minutes) * MINUTE + int(seconds or 0)
            return -total if sign == "-" else total
    raise ValueError("expected a time as HH:MM or HH:MM:SS")


def crosses_midnight(start: int | None, end: int | None) -> bool:
    """Whether an end that is written earlier than its start means the next day, in a schedule's own files.

    23:40 to 00:20 crosses midnight. 10:00 to 09:00 would last over twelve hours, and is taken for a mistake.
    """
    return start is not None and end is not None and 0 <= end < start - DAY // 2 and start < DAY


def format_time(time: int) -> str:
    """Write `HH:MM`, or `HH:MM:SS` where there are seconds."""
    minutes, seconds = divmod(abs(time), MINUTE)
    text = f"{'-' if time < 0 else ''}{minutes // 60:02}:{minutes % 60:02}"
    return f"{text}:{seconds:02}" if seconds else text


def to_seconds(minutes: float) -> int:
    return round(minutes * MINUTE)
