"""Reading and writing the files of a test."""

import csv
import json
import re
import shutil
import subprocess
from pathlib import Path

ROOT = Path(__file__).parents[2]


def write_files(folder, **tables):
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(text, encoding="utf-8")
    return folder


def rows(path, *columns, separator=","):
    with Path(path).open(newline="", encoding="utf-8") as file:
        found = list(csv.DictReader(file, delimiter=separator))
    return [tuple(row[column] for column in columns) for row in found] if columns else found


def summary(folder="out"):
    return json.loads(Path(folder, "summary.json").read_text())


def snapshot(folder):
    return {path.relative_to(folder): path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def snippets(page, language):
    """The code blocks of a page of the manual."""
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)


def copy_of_source(folder):
    """The files of the working tree that git does not ignore."""
    command = ["git", "ls-files", "--cached", "--others", "--exclude-standard"]
    for name in subprocess.check_output(command, cwd=ROOT, text=True).splitlines():
        if (ROOT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    return folder
