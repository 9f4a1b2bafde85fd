"""The commands, gathered. Each imports what it needs when it runs, so that `--help` is quick."""

from importlib.metadata import version
from typing import Annotated

import typer

from crewplug.cli import check, convert, plugins, run

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for command in (run.run, convert.convert, check.check, plugins.plugins):
    app.command()(command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"crewplug {version('crewplug')}")
        raise typer.Exit


@app.callback()
def _main(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Repair a crew schedule legally, with as few cancellations and changes as possible."""
