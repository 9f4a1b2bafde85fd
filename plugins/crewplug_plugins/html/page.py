"""Writes `report.html`: the result as JSON, with the style and the scripts that draw it, in one file.

The scripts put text from the input only into text nodes, so an id or a name can never run as code.
"""

import base64
import hashlib
import json
from collections import defaultdict
from importlib.resources import files
from pathlib import Path
from typing import Any

from crewplug.api import Options, Result

_SCRIPTS = ("basics.js", "decisions.js", "timeline.js", "cards.js", "charts.js", "main.js")
_STEP = ("activity", "start", "end", "from_location", "to_location", "task_id")


def write(result: Result, folder: Path, options: Options) -> None:
    page, style, *scripts = (
        files(__package__).joinpath(name).read_text(encoding="utf-8")
        for name in ("page.html", "page.css", *_SCRIPTS)
    )
    script = "\n".join(scripts)
    # With this digest, the page's content security policy allows this script and no other.
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    data = json.dumps(_data(result), ensure_ascii=False, separators=(",", ":")).replace("<", "\\u003c")
    for mark, text in (("digest", digest), ("style", style), ("script", script), ("data", data)):
        page = page.replace(f"{{{{{mark}}}}}", text, 1)
    (folder / "report.html").write_text(page, encoding="utf-8", newline="\n")


def _data(result: Result) -> dict[str, Any]:
    schedule = result.schedule
    return {
        "summary": result.summary and result.summary.model_dump(mode="json"),
        "date": result.date and result.date.isoformat(),
        "now": result.now,
        "names": [[row["location_id"], row["name"]] for row in schedule.locations.to_pylist() if row["name"]],
        "duties": _rows(schedule.duties, "duty_id", "kind", "start_location", "start", "end", "absent"),
        "tasks": [list(row.values()) for row in _rows(schedule.tasks, "task_id", "vehicle", "line")],
        "after": _steps(result.activities),
        "before": _steps(result.before),
        "uncovered": _rows(result.uncovered, "task_id", "from_location", "to_location", "start", "end"),
        "stranded": _rows(result.stranded),
        **{
            name: _rows(getattr(result, name))
            for name in ("explanations", "remedies", "changed_duties", "breaches", "departures", "progress")
        },
    }


def _rows(table: Any, *names: str) -> list[dict[str, Any]]:
    """Return the named columns as dicts. With no names, all but the user's own and those on the source."""
    if table is None:
        return []
    return list(
        table.select(
            names or [name for name in table.column_names if not name.startswith(("extra", "source_"))]
        ).to_pylist()
    )


def _steps(table: Any) -> list[tuple[str, list[list[Any]]]]:
    """Group activities by duty. Each is a list in the order of `_STEP`, which keeps the page small."""
    steps = defaultdict(list)
    for row in _rows(table, "duty_id", *_STEP):
        steps[row["duty_id"]].append([row[name] for name in _STEP])
    return list(steps.items())
