"""Follows a worked example of the manual as its reader would, with real processes.

The page's code blocks are taken in order:

- An `sh` block is run, and must succeed. Its `cd` and `export` last for the blocks after it.
- A `text` block shows lines that the last `sh` block printed, on stdout or stderr. They must come in that
  order, but others may lie between them. Spacing is ignored, and `...` stands for anything, such as seconds.
- A block of another language is saved as a file if its first line is a comment that names one: `# deal.toml`.
- A block is left out if the line before it is `<!-- not run: the reason -->`.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from support.files import ROOT
from support.processes import PATIENCE

_BLOCK = re.compile(
    r"(?P<left_out>^<!-- not run: .*? -->\n+)?^```(?P<language>\w*)\n(?P<body>.*?)^```$",
    re.DOTALL | re.MULTILINE,
)
_FILE_NAME = re.compile(r"# (\S+\.\w+)\n")


def follow(page, folder, replace=None):
    """Follows `page`, a path under docs/, in `folder`, which gets a copy of examples/.

    `replace` maps text in the page's commands to what is run in its place, such as a `pip install` that must
    not touch the test's environment. Returns what each `sh` block printed.
    """
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    for shown, substitute in (replace or {}).items():
        assert shown in text, f"{page} no longer has: {shown}"
        text = text.replace(shown, substitute)
    shutil.copytree(
        ROOT / "examples",
        folder / "examples",
        ignore=shutil.ignore_patterns("__pycache__"),
        dirs_exist_ok=True,
    )
    outputs = []
    with tempfile.TemporaryDirectory() as scratch:
        shell = _Shell(folder, Path(scratch))
        for block in _BLOCK.finditer(text):
            language, body = block["language"], block["body"]
            if block["left_out"]:
                continue
            if language == "sh":
                outputs.append(shell.run(body))
            elif language == "text":
                assert outputs, f"{page} shows output before any command"
                _check_shown(body, outputs[-1])
            elif named := _FILE_NAME.match(body):
                path = shell.folder / named[1]
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_text(body, encoding="utf-8")
    return outputs


class _Shell:
    """Runs each block in a new shell, with the folder and the variables that the last one left."""

    def __init__(self, folder, scratch):
        self.folder = folder
        self._variables = scratch / "variables"
        self._last_folder = scratch / "folder"
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        self._variables.write_text(f"export PATH={shlex.quote(path)}\n")

    def run(self, commands):
        variables, last_folder = shlex.quote(str(self._variables)), shlex.quote(str(self._last_folder))
        script = f". {variables}\nset -e\n{commands}export -p > {variables}\npwd > {last_folder}\n"
        done = subprocess.run(
            ["sh", "-c", script],
            cwd=self.folder,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            timeout=PATIENCE,
            check=False,
        )
        assert done.returncode == 0, f"{commands}exited with {done.returncode}:\n{done.stdout}"
        self.folder = Path(self._last_folder.read_text().removesuffix("\n"))
        return done.stdout


def _check_shown(shown, output):
    lines_left = iter(_lines(output))
    for line in _lines(shown):
        pattern = ".*".join(re.escape(part.strip()) for part in line.split("..."))
        if line != "...":
            found = any(re.fullmatch(pattern, printed) for printed in lines_left)
            assert found, f"The page shows\n{line}\nwhich is missing or out of order in\n{output}"


def _lines(text):
    return [" ".join(line.split()) for line in text.splitlines() if line.strip()]
