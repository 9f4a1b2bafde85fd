"""Turning whatever a plugin raises into a plain message that names it."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager

from crewplug.model.errors import InputError, PluginError, describe_error
from crewplug.model.terms import TermError

_DISK_FAULTS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO)


class BlamedError(PluginError):
    """It names its plugin already, so a plugin that it passes through is not named too."""


@contextmanager
def blame(culprit: str) -> Iterator[None]:
    try:
        yield
    except (InputError, BlamedError, TermError):
        raise
    except PluginError as error:
        raise BlamedError(f"{culprit}: {error}") from error
    except (Exception, SystemExit) as error:
        if isinstance(error, OSError) and error.errno in _DISK_FAULTS:
            raise
        raise BlamedError(f"{culprit} failed: {describe_error(error)}") from error
