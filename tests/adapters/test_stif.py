"""Which STIF files make the day."""

import datetime
import zipfile

import pytest

from crewplug.api import InputError
from crewplug_adapters.stif.days import holiday_codes
from support.formats import at, duties_of, load, put
from support.hastus import warnings


def file(run, service, holiday="", further=""):
    trip = at(p1="21aaaa00050000", p19="aaaa00053000", p35=run, p53="Q1", p116=run)
    return at(p1="11", p15=service, p146=holiday) + trip + further


FILES = {
    "stif.q_0001__.1.wkd.open": file("1", "1"),
    "stif.q_0001__.2.wkd.open": file("2", "1", "K"),
    "stif.q_0001__.3.sun": file("3", "3"),
    "stif.q_0001__.4.sun": file("4", "3", "N"),
}


@pytest.mark.parametrize(
    ("date", "run"),
    [("2025-05-27", "1"), ("2025-05-26", "2"), ("2025-08-31", "3"), ("2025-09-01", "4"), ("2025-10-13", "1")],
)
def test_a_holiday_has_its_own_files_if_there_are_any(crewplug, date, run):
    assert list(duties_of(load(put("stif", FILES), date=date))) == [f"Q1-{run}"]
    assert not warnings(crewplug("convert", "stif", "--date", date))


def test_the_holidays_of_a_year():
    days = [datetime.date(2021, 1, 1) + datetime.timedelta(days=n) for n in range(365)]
    found = " ".join(f"{day:%m%d}{''.join(sorted(codes))}" for day in days if (codes := holiday_codes(day)))
    assert found == (
        "0101Y 0118H 0215I 0402J 0531K 0704M 0705M 0906N 1011O 1125R 1126S "
        "1224TV 1225U 1227W 1228W 1229W 1230W 1231XZ"
    )


@pytest.mark.parametrize("date", ["2008-03-21", "2024-03-29", "2038-04-23", "2049-04-16", "2076-04-17"])
def test_good_friday(date):
    assert holiday_codes(datetime.date.fromisoformat(date)) == {"J"}


def test_a_day_with_no_service_or_with_two_asks_for_files():
    with pytest.raises(InputError, match="no service for Saturday 2025-05-24; expected `files`"):
        load(put("stif", FILES), date="2025-05-24")
    with pytest.raises(InputError, match=r"several services .* schools closed \(stif.q_0001__.5.wkd.open\)"):
        load(put("stif", {"stif.q_0001__.5.wkd.open": file("5", "11")}), date="2025-05-27")


def test_files_that_are_named_are_read_on_any_day_with_a_warning(crewplug):
    folder = put("stif", FILES | {"crewplug.toml": '[stif]\nfiles = "*.3.sun"'})
    (warning,) = warnings(crewplug("convert", folder, "--date", "2025-05-27"))
    assert "are for Sunday" in warning
    assert list(duties_of(load("out"))) == ["Q1-3"]


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("stif.q_0002__.5.wkd.open", file("5", "1"), "routes=q_0002__"),
        ("stif.q_0001__.5.sun", file("5", "3", "K"), "of one route and day"),
        ("stif.q_0002__.5.sun", at(p1="11", p146="K"), "holds no trips"),
        ("stif.q_0001__.5.sun", file("5", "3", "Q"), "the holiday Q"),
        ("stif.q_0002__.5.sun", file("5", "3", "K", "35sign\n41totals\n27news\n"), "tags=27"),
        (
            "stif.q_0002__.5.sun",
            file("5", "3", "K").replace("Q1" + " " * 24, "Q1" + " " * 16 + "00051000"),
            "relie",
        ),
    ],
)
def test_what_is_left_out_or_in_doubt_is_named(crewplug, name, text, words):
    (warning,) = warnings(crewplug("convert", put("stif", FILES | {name: text}), "--date", "2025-05-26"))
    assert words in warning


def zipped(*folders):
    with zipfile.ZipFile("runs.zip", "w") as archive:
        for folder in folders:
            archive.writestr(f"{folder}/stif.q_0001__.1.wkd.open", file("1", "1"))
    return "runs.zip"


def test_files_deep_in_a_zip_are_found_unless_several_folders_hold_them(crewplug):
    assert list(duties_of(load(zipped("pick/queens/week")))) == ["Q1-1"]
    error = crewplug("convert", zipped("pick/queens", "pick/bronx"), status=2).stderr
    assert "queens" in error
    assert "bronx" in error
