"""Private: generates `schemas/` from the code. Run `python -m crewplug.config.schemas FOLDER`."""

import json
import sys
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from crewplug.config.settings import Settings
from crewplug.model.layout import Column, Layout
from crewplug.model.summary import Summary
from crewplug.model.tables import LAYOUTS
from crewplug.plugin.manager import Plugins
from crewplug.plugin.records import section_of

_DIALECT = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
_FILE_TYPES: dict[str, dict[str, Any]] = {
    "text": {"type": "string"},
    "time": {"type": "string", "pattern": r"^-?\d{1,3}:[0-5]\d(:[0-5]\d)?$"},
    "number": {"type": "number", "minimum": 0},
    "flag": {"type": "boolean"},
    "list": {"type": "string", "$comment": "Items are separated by |."},
}


def generate() -> dict[str, str]:
    schemas = {f"tables/{name}.json": _table(layout) for name, layout in LAYOUTS.items()}
    schemas["config.json"] = _config()
    schemas["summary.json"] = Summary.model_json_schema() | {
        "additionalProperties": True
    }  # keys may be added
    return {name: json.dumps(_DIALECT | schema, indent=2) + "\n" for name, schema in schemas.items()}


def _table(layout: Layout) -> dict[str, Any]:
    """One row of the file. `x-arrow` gives the table that plugins exchange."""

    def cell(column: Column) -> dict[str, Any]:
        choices = {"enum": column.choices} if column.choices else {}
        return {"description": column.meaning} | _FILE_TYPES[column.kind] | choices

    return {
        "title": layout.name,
        "type": "object",
        "properties": {column.name: cell(column) for column in layout.columns},
        "required": [column.name for column in layout.columns if column.required],
        "x-arrow": {field.name: str(field.type) for field in layout.schema},
    }


def _config() -> dict[str, Any]:
    """crewplug's own keys and the built-in plugins' sections. Other plugins add sections of their own."""
    schema = _inlined(Settings)
    for entry in Plugins.installed().entries:
        if entry.distribution == "crewplug" and entry.record.options.model_fields:
            *parents, name = section_of(entry.record)
            table = schema
            for parent in parents:
                table = table["properties"][parent]
            table["properties"][name] = _inlined(entry.record.options)
            table["additionalProperties"] = {"type": "object"}
    return schema


def _inlined(model: type[BaseModel]) -> dict[str, Any]:
    schema = model.model_json_schema()
    definitions = schema.pop("$defs", {})

    def resolve(node: Any) -> Any:
        if isinstance(node, dict):
            node = definitions.get(node.get("$ref", "").rpartition("/")[2], {}) | node
            return {key: resolve(value) for key, value in node.items() if key not in ("$ref", "title")}
        return [resolve(item) for item in node] if isinstance(node, list) else node

    return dict(resolve(schema))


if __name__ == "__main__":
    for relative, text in generate().items():
        path = Path(sys.argv[1], relative)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
