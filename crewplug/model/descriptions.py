"""Reading the description of each config key, which is the string under its field in the source.

pydantic can read these too, but only as each class is made, which slows every command.
"""

import ast
import inspect
import re
import textwrap
from contextlib import suppress
from itertools import pairwise
from typing import Any

from pydantic import BaseModel


def descriptions(model: type[BaseModel]) -> dict[str, str]:
    """The description of each field, by its key in a config. It is "" for a field that has none."""
    found: dict[str, str] = {}
    for cls in (cls for cls in reversed(model.__mro__) if BaseModel in cls.__mro__[1:]):
        with suppress(OSError, TypeError, SyntaxError):  # a class need not have a source
            definition: Any = ast.parse(textwrap.dedent(inspect.getsource(cls))).body[0]
            for pair in pairwise(definition.body):
                match pair:
                    case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                        found[name] = re.sub(r"(?<=\S)\n(?=\S)", " ", inspect.cleandoc(text))  # unwrap
    return {
        field.alias or name: field.description or found.get(name, "")
        for name, field in model.model_fields.items()
    }


def describe_schema(schema: dict[str, Any], model: type[BaseModel]) -> None:
    for key, text in descriptions(model).items():
        if text and key in schema["properties"]:
            schema["properties"][key]["description"] = text
