"""`crewplug init`."""

import os
from pathlib import Path
from typing import Annotated

from typer import Argument


def init(
    folder: Annotated[
        Path, Argument(metavar="[FOLDER]", help="Where to write it. Default: here.", show_default=False)
    ] = Path(),
) -> None:
    """Write a crewplug.toml that explains every setting, those of installed plugins included."""
    from crewplug.cli.session import plain_errors
    from crewplug.config.layers import FILE_NAME, allow_list, from_environment
    from crewplug.config.template import commented_config
    from crewplug.model.errors import Fault, InputError
    from crewplug.plugin.manager import Plugins

    with plain_errors():
        path = folder / FILE_NAME
        if path.exists():
            raise InputError(Fault("exists already, and is left as it is; name another folder", str(path)))
        text = commented_config(Plugins.installed(allow_list(from_environment(os.environ))))
        folder.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
        print(f"Wrote {path}. Set your agreement's limits under [rules], then try: crewplug check")
