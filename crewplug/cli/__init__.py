"""Private: the command line, one module for each command."""

import time

STARTED = time.monotonic()  # before the heavy imports, since the time limit covers them


def main() -> None:
    from crewplug.cli.app import app

    app(prog_name="crewplug")
