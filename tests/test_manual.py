"""The manual's worked examples do what they say."""

import os

import pytest

from support.files import copy_of_source
from support.manual import follow
from support.seeds import thorough

PAGE = """
```toml
# job/note.toml
answer = 42
```

```sh
cd job
export WORD=hello
```

<!-- not run: it would fail -->
```sh
false
```

```sh
echo "$WORD   after 3.2 s"
echo between
cat note.toml
```

```text
hello after ... s
answer = 42
```
"""


def test_a_page_is_followed_block_by_block(here):
    (here / "page.md").write_text(PAGE)
    assert follow(here / "page.md", here)[-1].startswith("hello   after 3.2 s\n")


@pytest.mark.parametrize(
    ("right", "wrong", "complaint"),
    [
        ("echo between", "false", "exited with 1"),
        ("hello after ... s", "hello after", "missing or out of order"),
        ("hello after ... s", "answer = 42\nhello after ... s", "missing or out of order"),
    ],
)
def test_a_page_that_is_wrong_fails(here, right, wrong, complaint):
    (here / "page.md").write_text(PAGE.replace(right, wrong))
    with pytest.raises(AssertionError, match=complaint):
        follow(here / "page.md", here)


@pytest.mark.parametrize("page", ["nightly/tutorial.md", "planners/tutorial.md"])
def test_a_tutorial_prints_what_it_shows(here, page):
    assert any("This is proven to be the cheapest legal plan." in output for output in follow(page, here))


@thorough
def test_the_developers_tutorial_adds_a_rule_to_a_copy_of_the_source(here, monkeypatch):
    copy_of_source(here)
    monkeypatch.setenv(
        "PYTHONPATH", os.pathsep.join(str(here / part) for part in ("", "adapters", "plugins"))
    )
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(here / "kernels"))
    *_, before, _, _, after = follow("developers/tutorial.md", here)
    assert ("failed" in before, "failed" in after) == (True, False)
