"""What every command does around its work: set up logs, load the config, and turn errors into exit codes."""

import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from typing import Any

import structlog
import typer

from crewplug.cli.signals import signals
from crewplug.config.loading import Config, load_config
from crewplug.model.errors import InputError, PluginError
from crewplug.model.log import log

FAULT, BAD_INPUT, FINDINGS = 1, 2, 3


@contextmanager
def session(verbose: bool = False, **flags: Any) -> Iterator[Config]:
    as_json = (flags.get("log_format") or os.environ.get("CREWPLUG_LOG_FORMAT")) == "json"
    with plain_errors(as_json, verbose):
        config = load_config(flags, os.environ)
    with plain_errors(config.settings.log_format == "json", verbose):
        for failure in config.plugins.failures:
            (log.debug if failure.barred else log.warning)(str(failure))
        yield config


@contextmanager
def plain_errors(as_json: bool = False, verbose: bool = False) -> Iterator[None]:
    _set_up_logs(as_json, verbose)
    try:
        yield
    except (typer.Exit, BrokenPipeError):
        raise
    except Exception as error:
        if signals.has_raised:
            raise
        _show(error, as_json, verbose)
        raise typer.Exit(BAD_INPUT if isinstance(error, InputError) else FAULT) from None


def _show(error: Exception, as_json: bool, verbose: bool) -> None:
    expected = isinstance(error, InputError | PluginError | OSError)
    message = str(error) if expected else f"a fault in crewplug, which --verbose traces: {error!r}"
    message = "\n".join([message, *getattr(error, "__notes__", ())])
    if verbose:
        log.debug("traceback", exc_info=error)
    if as_json:
        log.error(message, faults=[asdict(fault) for fault in getattr(error, "faults", ())])
    else:
        print(f"error: {message}", file=sys.stderr)


def _set_up_logs(as_json: bool, verbose: bool) -> None:
    stamp = structlog.processors.TimeStamper("iso" if as_json else "%H:%M:%S", utc=as_json)
    render: list[Any] = (
        [structlog.processors.format_exc_info, structlog.processors.JSONRenderer()]
        if as_json
        else [
            structlog.dev.ConsoleRenderer(
                colors=sys.stderr.isatty() and not os.environ.get("NO_COLOR"),
                sort_keys=False,
                exception_formatter=structlog.dev.plain_traceback,
            )
        ]
    )
    structlog.configure(
        processors=[
            structlog.contextvars.merge_contextvars,
            structlog.processors.add_log_level,
            stamp,
            *render,
        ],
        wrapper_class=structlog.make_filtering_bound_logger(logging.DEBUG if verbose else logging.INFO),
        # Looked up at each line, since the progress display replaces stderr to keep itself at the bottom.
        logger_factory=lambda *_: structlog.WriteLogger(sys.stderr),
    )
