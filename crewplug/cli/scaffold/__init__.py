"""Writes the package of a new plugin, for `crewplug new-plugin`.

`kinds` holds a working plugin of each kind, and `templates` the package's other files. They are copied with
their placeholders replaced, such as `my-plugin` by the chosen name.
"""

import re
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path

from crewplug.config.settings import Settings
from crewplug.model.errors import Fault, InputError
from crewplug.plugin.manager import Plugins
from crewplug.plugin.records import default_section, section_of

# The flags that choose a plugin. Naming a cost model or exporter drops the defaults, so one is named again.
_FLAGS = {
    "adapter": "--adapter",
    "cost": "--cost minimal-change --cost",
    "solver": "--solver",
    "exporter": "--export tables --export",
    "backend": "--backend",
}


def write_package(kind: str, name: str, folder: Path | None) -> Path:
    """Write the package into `folder`, or else into `crewplug-NAME`, and return the folder."""
    _require_free(kind, name)
    folder = folder or Path(f"crewplug-{name}")
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(
            Fault("exists already, and is left as it is; choose another with --out", str(folder))
        )
    module = f"crewplug_{name.replace('-', '_')}"
    sources = {
        "pyproject.toml": "templates/pyproject.toml.in",
        "README.md": "templates/README.md.in",
        f"src/{module}/__init__.py": f"kinds/{kind}.py",
        f"tests/test_{module}.py": f"templates/test_{kind}.py.in",
    }
    if kind == "adapter":
        sources[f"tests/sample/{name}.csv"] = "templates/sample.csv.in"
    placeholders = {
        "my-plugin": name,
        "crewplug_my_plugin": module,
        "KIND": kind,
        "USAGE": usage(kind, name),
        "SECTION": ".".join(default_section(kind, name)),
        "HOST_VERSION": version("crewplug"),
    }
    for target, source in sources.items():
        text = files(__name__).joinpath(source).read_text(encoding="utf-8")
        (folder / target).parent.mkdir(parents=True, exist_ok=True)
        (folder / target).write_text(
            re.sub("|".join(placeholders), lambda found: placeholders[found[0]], text), encoding="utf-8"
        )
    return folder


def usage(kind: str, name: str) -> str:
    """The command that uses the new plugin."""
    return f"crewplug run INPUT {_FLAGS[kind]} {name}"


def _require_free(kind: str, name: str) -> None:
    """Refuse a name that is malformed, or that would clash with a plugin or a section of the config."""
    if not re.fullmatch(r"[a-z][a-z0-9]*([-_][a-z0-9]+)*", name):
        raise InputError(Fault("expected a name in lower case, such as night-premium", "NAME", value=name))
    taken = {("cost", "models"), *((key,) for key in Settings.model_fields)}
    for entry in Plugins.installed().entries:
        if (entry.record.kind, entry.record.name) == (kind, name):
            raise InputError(Fault(f"is taken by the {entry}", "NAME", value=name))
        if entry.record.options.model_fields:
            taken.add(section_of(entry.record))
    # crewplug's own packages are called crewplug_adapters and crewplug_plugins.
    if default_section(kind, name) in taken or name in ("adapters", "plugins"):
        raise InputError(Fault("is taken by a part of crewplug or of its config", "NAME", value=name))
