"""Placing `now` on the service day."""

from crewplug.config.layers import Given
from crewplug.config.loading import Config
from crewplug.inputs.files.dates import is_dated, place_dated
from crewplug.model.errors import Fault, InputError
from crewplug.model.log import log
from crewplug.model.service_day import ServiceDay
from crewplug.model.times import format_time, parse_time


def placed_now(config: Config, day: ServiceDay, repaired_at: int | None = None) -> int | None:
    """The setting `now` as a time of the service day.

    If INPUT is an earlier run's output, `now` may not be before that run's, since work that is done cannot
    be given out again.
    """
    if repaired_at is None and config.files.repaired_at:
        repaired_at = time_of(config.files.repaired_at, day)
    given = config.layer.get(("now",))
    now = None
    if given:
        _say_how_read(given, now := time_of(given, day), day)
    if repaired_at is None or config.settings.go_back:
        return now
    if given is None or now is None:
        log.warning(f"no `now` is set, so it is {format_time(repaired_at)}, when the input was repaired")
        return repaired_at
    if now < repaired_at:
        message = (
            f"{format_time(now)} is before {format_time(repaired_at)}, when the input was repaired, so work "
            "that is done would be given out again; if that is meant, add --go-back"
        )
        raise InputError(Fault(message, given.origin, given.row))
    return now


def time_of(given: Given, day: ServiceDay) -> int:
    """A setting's time on the service day. It may be written by the clock, or with a date."""
    text = str(given.value).strip()
    try:
        if (dated := place_dated(text, day)) is not None:
            return dated
        return parse_time(text) if text.startswith("+") else day.place(parse_time(text))
    except ValueError as error:
        raise InputError(Fault(str(error), given.origin, given.row, value=text)) from None


def _say_how_read(given: Given, placed: int, day: ServiceDay) -> None:
    text = str(given.value).strip()
    if text.startswith("+") or is_dated(text):
        return
    if doubt := day.doubt(parse_time(text), placed):
        log.warning(f"{given.origin}: {doubt}")
    elif placed != parse_time(text):
        log.info(f"{given.origin}: {text} is read as {format_time(placed)} on the service day")
