"""What is published stays true: the schemas, the manual and the example."""

import re
import subprocess
import sys

import duckdb

import crewplug.api
import crewplug.engine
import crewplug.testing
from crewplug.schemas import generate
from support.files import ROOT, snapshot, snippets


def test_the_schemas_are_those_of_the_code():
    published = {path.as_posix(): data.decode() for path, data in snapshot(ROOT / "schemas").items()}
    assert published == generate(), "run ./dev schemas"


def test_every_public_name_is_documented():
    page = (ROOT / "docs" / "plugins.md").read_text()
    assert [
        name
        for name in (*crewplug.api.__all__, *crewplug.engine.__all__, *crewplug.testing.__all__)
        if f"`{name}" not in page
    ] == []


def test_the_example_is_what_its_generator_writes(here):
    subprocess.run([sys.executable, ROOT / "examples" / "generate.py", here], check=True)
    assert len(snapshot(here)) == 2
    assert snapshot(here).items() <= snapshot(ROOT / "examples" / "harbour").items()


def test_the_manuals_links_lead_somewhere():
    broken = []
    for page in (ROOT / "README.md", *(ROOT / "docs").glob("*.md")):
        for path, anchor in re.findall(r"\]\((?!http)([^#)]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / path if path else page
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE) if anchor else []
            anchors = {re.sub(r"[^\w -]", "", heading).replace(" ", "-").lower() for heading in headings}
            if not target.exists() or (anchor and anchor not in anchors):
                broken.append((page.name, path, anchor))
    assert broken == []


def test_the_manuals_config_and_query_work(crewplug, example, here):
    (example / "crewplug.toml").unlink()
    example.rename(here / "export")
    (here / "crewplug.toml").write_text(snippets("commands.md", "toml")[0] + "[cg]\npatience = 0\n")
    crewplug("run")
    assert (here / "out" / "hastus" / "trips.csv").is_file()
    with duckdb.connect("crewplug.duckdb") as store:
        moved = store.sql(snippets("store.md", "sql")[0]).fetchall()
    assert {"104", "117", "121"} <= {was for _, was, _ in moved}
