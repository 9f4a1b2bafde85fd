"""What is published stays true: the schemas, the manual and the example."""

import re
import subprocess
import sys

import duckdb

import crewplug.api
import crewplug.engine
import crewplug.testing
from crewplug.config.schemas import generate
from support.files import ROOT, snapshot, snippets


def test_the_schemas_are_those_of_the_code():
    published = {path.as_posix(): data.decode() for path, data in snapshot(ROOT / "schemas").items()}
    assert published == generate(), "run ./dev schemas"


def test_every_public_name_is_documented():
    page = "".join(path.read_text() for path in (ROOT / "docs" / "vendors").glob("*.md"))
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
    for page in (ROOT / "README.md", *(ROOT / "docs").rglob("*.md")):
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
    (here / "crewplug.toml").write_text(snippets("nightly/commands.md", "toml")[0] + "[cg]\npatience = 0\n")
    crewplug("run")
    assert (here / "out" / "hastus" / "trips.csv").is_file()
    with duckdb.connect("crewplug.duckdb") as store:
        moved = store.sql(snippets("nightly/store.md", "sql")[0]).fetchall()
    assert {"104", "117", "121"} <= {was for _, was, _ in moved}


def test_the_developers_pages_name_modules_and_tests_that_exist():
    page = "".join(path.read_text() for path in (ROOT / "docs" / "developers").glob("*.md"))
    tests = "".join(path.read_text() for path in (ROOT / "tests").rglob("test_*.py"))
    folders = ("crewplug", "plugins", "tests", "benchmarks", "examples")
    paths = "".join(f"{path.as_posix()}\n" for folder in folders for path in (ROOT / folder).rglob("*.py"))
    names, modules = re.findall(r"`(test_\w+)`", page), re.findall(r"`([\w/]+\.py)`", page)
    assert min(len(names), len(modules)) > 30
    assert [name for name in names if f"def {name}(" not in tests] == []
    assert [module for module in modules if f"/{module}\n" not in paths] == []
