"""The commands, gathered. Each imports what it needs when it runs, so that `--help` is quick."""

from collections.abc import Callable
from typing import Annotated

import typer

from crewplug.cli import (
    batch,
    chain,
    check,
    convert,
    diff,
    doctor,
    explain,
    export,
    init,
    new_plugin,
    plugins,
    prune,
    repeat,
    run,
    runs,
    show,
    sql,
    warmup,
)

_COMMANDS: dict[str, tuple[Callable[..., None], ...]] = {
    "Planning": (run.run, chain.chain, batch.batch, check.check, convert.convert),
    "Questions": (explain.explain, explain.suggest),
    "Past runs": (runs.runs, show.show, diff.diff, export.export, repeat.repeat, sql.sql, prune.prune),
    "Setting up": (init.init, warmup.warmup, doctor.doctor, plugins.plugins, new_plugin.new_plugin),
}

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for panel, commands in _COMMANDS.items():
    for command in commands:
        app.command(rich_help_panel=panel)(command)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"crewplug {version('crewplug')}")
        raise typer.Exit


@app.callback()
def _main(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Repair a crew schedule legally, with as few cancellations and changes as possible."""
