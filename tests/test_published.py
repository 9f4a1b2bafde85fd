"""What is published stays true: the schemas, the public names and the example."""

import subprocess
import sys

import crewplug.api
import crewplug.engine
from crewplug.schemas import generate
from support.files import ROOT, snapshot


def test_the_schemas_are_those_of_the_code():
    published = {path.as_posix(): data.decode() for path, data in snapshot(ROOT / "schemas").items()}
    assert published == generate(), "run ./dev schemas"


def test_every_public_name_is_documented():
    page = (ROOT / "docs" / "plugins.md").read_text()
    assert [
        name for name in (*crewplug.api.__all__, *crewplug.engine.__all__) if f"`{name}" not in page
    ] == []


def test_the_example_is_what_its_generator_writes(here):
    subprocess.run([sys.executable, ROOT / "examples" / "generate.py", here], check=True)
    assert len(snapshot(here)) == 2
    assert snapshot(here).items() <= snapshot(ROOT / "examples" / "harbour").items()
