"""Lists the public surface of whichever crewplug is importable, and compares two such lists.

A list has one fact on each line, as `SUBJECT: FACT`. Later code may add facts but must keep the old ones. The
exception is a fact that starts with `requires`: later code may drop it, but must not add one to a subject
that the release had, since old callers would not supply what it asks for.

Each release has a folder here, named after its version. To add one, run this in the checkout of the release,
with all extras installed:

    mkdir tests/release/VERSION
    PYTHONPATH=tests python -m release.surface > tests/release/VERSION/surface.txt

`test_surface.py` finds the new list by itself. Then copy those of the release's example plugins that differ
from the last release's into the folder, laid out as `test_old_plugins.py` describes. Never edit the folder
afterwards: a test that fails here means that somebody's job or plugin would fail too.
"""

from release import command_line, outputs, python_api

# Each part is named after the first word of its lines.
PARTS = {
    "python": python_api.public_names,
    "hook": python_api.hooks,
    "table": python_api.tables,
    "plugin": command_line.built_in_plugins,
    "command": command_line.commands,
    "config": command_line.config_keys,
    "output": outputs.of_runs,
    "batch": outputs.of_a_batch,
}


def facts(part):
    return list(dict.fromkeys(f"{part} {line}" for line in PARTS[part]()))


def breaks(released, today):
    """What today's list lacks, or newly requires, of what a release's list promised."""
    subjects = {_subject(line) for line in released}
    was_true, is_true = set(released), set(today)
    lost = [line for line in released if not _is_requirement(line) and line not in is_true]
    demanded = [
        line
        for line in today
        if _is_requirement(line) and line not in was_true and _subject(line) in subjects
    ]
    return [f"lost: {line}" for line in lost] + [f"new: {line}" for line in demanded]


def _subject(line):
    return line.partition(": ")[0]


def _is_requirement(line):
    return line.partition(": ")[2].startswith("requires ")


if __name__ == "__main__":
    for name in PARTS:
        print(*facts(name), sep="\n")
