"""The report, in a real browser."""

import shutil
from pathlib import Path

import pytest

from support.files import ROOT, write_files
from support.seeds import thorough

pytestmark = pytest.mark.xdist_group("browser")

HOSTILE = "</script><img src=//example.org/x onerror=alert(1)>{{data}}<!--"


@pytest.fixture(scope="module")
def browser():
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("there is no chromium on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def report(browser):
    """Opens `out/report.html`. At the end, the page must have made no error, dialog or request."""
    page, troubles = browser.new_page(viewport={"width": 1400, "height": 900}), []
    page.set_default_timeout(20_000)
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda happened: troubles.append(str(happened)))
    page.on(
        "request", lambda request: request.url.endswith("/out/report.html") or troubles.append(request.url)
    )
    yield lambda: page.goto(Path("out/report.html").resolve().as_uri()) and page
    page.close()
    assert troubles == []


def shown(page):
    return page.locator("#board [data-duty]").evaluate_all("rows => rows.map(row => row.dataset.duty)")


@pytest.fixture
def day(here):
    """D1 is absent, and S1 takes its tasks. Nobody can drive the late one."""
    return write_files(
        here / "day",
        tasks="task_id,from_location,to_location,start,end,vehicle\nout,A,B,08:00,09:00,V\nback,B,A,09:40,10:10,V\n"
        f"{HOSTILE},B,B,12:00,13:00,W\nlate,A,A,22:00,23:00,X\n",
        duties="duty_id,kind,start_location,end_location,start,end\nD1,regular,A,A,07:45,10:20\n"
        f"S1,standby,A,A,07:00,15:00\n{HOSTILE},regular,B,B,11:45,13:10\n",
        assignments=f"duty_id,task_id,role\nD1,out,drive\nD1,back,drive\n{HOSTILE},{HOSTILE},drive\n",
        locations=f"location_id,name\nA,Amber\nB,{HOSTILE}\n",
        changes="action,id\nabsent,D1\n",
    )


def test_a_planner_filters_searches_follows_and_prints(crewplug, day, report):
    crewplug("run", day, "--now", "07:00")
    page = report()
    assert "Out of reach (proven)" in page.inner_text("#uncovered")
    assert "a standby at Amber from 21:45 to 23:10" in page.inner_text("#uncovered")
    assert shown(page) == ["S1", "D1"]
    assert page.locator("#board .gained").all_text_contents() == ["+out", "+back"]
    assert page.inner_text("#board .axis .now") == "now 07:00"

    page.uncheck("#changed")
    assert shown(page) == ["S1", HOSTILE, "D1"]
    page.select_option("#base", "B")
    assert shown(page) == [HOSTILE]
    page.select_option("#base", "")
    page.fill("#search", "AMBER")
    assert shown(page) == ["S1", "D1"]
    page.fill("#search", "")

    page.hover("#board .lost >> nth=1")
    assert (
        page.inner_text("#details")
        == f"D1 (before) · drive back · 09:40\u201310:10 · {HOSTILE} → Amber · vehicle V · lost, now S1"
    )
    page.click("#board .lost >> nth=0")
    assert (shown(page), page.locator("#board .found").count()) == (["D1", "S1"], 2)
    assert "Task out: was D1, now S1." in page.inner_text("#following")
    for key in ("ArrowRight", "ArrowRight"):
        page.keyboard.press(key)
    assert page.inner_text("#details").endswith("gained from D1")
    page.keyboard.press("Enter")
    assert "Task back:" in page.inner_text("#following")
    page.keyboard.press("Escape")
    assert len(shown(page)) == 3

    assert page.locator("img").count() == 0
    page.emulate_media(media="print")
    assert [page.is_visible(part) for part in ("#timeline", "#calls", ".card")] == [False, True, True]
    assert page.inner_text("#calls tbody td >> nth=0") == "07:45"
    assert page.locator(".card .is-new").count() == 2


def test_freight_shows_duties_engines_and_departures(crewplug, report):
    crewplug("run", ROOT / "examples" / "freight")
    page = report()
    assert (shown(page), page.locator(".card").count()) == (["A-001", "C-001"], 2)
    assert page.locator("#freight .label b").all_text_contents() == ["electric-1", "electric-2"]
    assert "AB-17, BC-19" in page.inner_text("#freight table")
    assert page.locator("svg").count() == 2


@thorough
def test_a_schedule_that_was_only_converted_is_drawn_even_if_empty(crewplug, day, report):
    crewplug("convert", day)
    assert len(shown(report())) == 3
    for file in day.iterdir():
        file.write_text(file.read_text().partition("\n")[0])
    crewplug("run", day)
    assert report().inner_text("#shown") == "0 of 0 duties"
