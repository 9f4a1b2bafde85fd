"""Turns whatever a plugin raises into a plain message that names the plugin."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager

from crewplug.model.errors import InputError, PluginError, describe_error
from crewplug.model.terms import TermError

_DISK_FAULTS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO)


class BlamedError(PluginError):
    """An error whose message already names the plugin at fault.

    A back end's error passes through the solver that called it. This class keeps the solver's name out of it.
    """


@contextmanager
def blame(culprit: str) -> Iterator[None]:
    """Turn an error in the block into a `BlamedError` whose message starts with `culprit`.

    Bad input and a full or broken disk are not the plugin's fault, so those errors pass unchanged. So does a
    `TermError`, since the fault lies with the term's cost model and not with the plugin that called the term.
    """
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
