"""`crewplug new-plugin`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option


class Kind(StrEnum):
    adapter = "adapter"
    cost = "cost"
    solver = "solver"
    exporter = "exporter"
    backend = "backend"


def new_plugin(
    kind: Annotated[Kind, Argument(metavar="KIND", help="adapter, cost, solver, exporter or backend.")],
    name: Annotated[str, Argument(metavar="NAME", help="What users will call it, such as night-premium.")],
    out: Annotated[Path | None, Option(metavar="DIR", help="The new folder. Default: crewplug-NAME.")] = None,
) -> None:
    """Write an installable package that holds a working plugin and its test."""
    import shlex

    from crewplug.cli.scaffold import usage, write_package
    from crewplug.cli.session import plain_errors

    with plain_errors():
        folder = write_package(kind, name, out)
        shown = shlex.quote(str(folder if folder.is_absolute() else f"./{folder}"))
        steps = (f"pip install --editable {shown} pytest", f"pytest {shown}", usage(kind, name))
        print(f"Wrote {folder}. Next:", *steps, sep="\n  ")
