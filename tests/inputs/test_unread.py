"""Whatever is supplied is read, or is named in a warning."""

import os
import zipfile
from pathlib import Path

import pytest
from structlog.testing import capture_logs

from crewplug.api import InputError
from crewplug.config.loading import load_config
from crewplug.pipeline.batch.manifest import read_manifest
from crewplug.pipeline.stages.reading import read
from support.files import write_files
from support.formats import load
from support.typed import write_book, write_parquet

VOLUNTEERS = """
from pathlib import Path

class Volunteers(Options):
    file: Path | None = None

@hookimpl
def crewplug_cost_models():
    yield CostModel("volunteers", "x", api_version=1, terms=lambda problem, options: [], options=Volunteers)
"""
ABSENT = [["action", "id"], ["absent", "S1"]]


def warnings_of(path, **flags):
    with capture_logs() as lines:
        read(load_config({"input": Path(path)} | flags, {}))
    return [line["event"] for line in lines if line["log_level"] == "warning"]


def add_columns(path, header, *cells):
    lines = path.read_text().splitlines()
    path.write_text("".join(f"{line},{more}\n" for line, more in zip(lines, (header, *cells), strict=True)))


def test_one_warning_names_the_files_folders_and_sheets_that_were_not_read(shuttle):
    write_parquet(shuttle / "changes.parquet", {"action": ["absent"], "id": ["S1"]})
    write_parquet(shuttle / "transfers" / "part-0.parquet", {"minutes": [1]})
    write_files(shuttle, change="action,id\n")
    sheets = {
        "locations": [["location_id"], ["A"], ["B"]],
        "Changes 2": ABSENT,
        "Blank": [],
        "README": [["Hi"]],
    }
    write_book(shuttle / "schedule.xlsx", **sheets)
    (warning,) = warnings_of(shuttle)
    named = "change.csv, changes.parquet, transfers/ and the sheet 'Changes 2' of schedule.xlsx;"
    assert warning.startswith(f"did not read {named}")
    assert warnings_of(shuttle, known_files=["CHANGE*", "transfers/"]) == []


def test_what_is_no_input_is_not_named(shuttle):
    quiet = (
        ".DS_Store",
        "README.md",
        "LICENSE",
        "~$plan.xlsx",
        "changes.csv.applied-2",
        "runs.db",
    )
    for name in (*quiet, "photos/depot.jpg", "plans/tasks.csv", "monday/tasks.csv", "monday/crewplug.toml"):
        (shuttle / name).parent.mkdir(exist_ok=True)
        (shuttle / name).touch()
    (shuttle / "changes.csv").rename(shuttle / "sick.csv")
    (shuttle / "site.toml").write_text("changes = 'sick.csv'\nstore = 'runs.db'\nout = 'plans'\n")
    assert warnings_of(shuttle, config=shuttle / "site.toml") == []


def test_the_neighbours_of_a_single_file_are_not_named_but_the_file_is(shuttle):
    write_files(shuttle, tuesday="task_id\n")
    assert warnings_of(shuttle / "tasks.csv") == []
    assert warnings_of(shuttle / "tuesday.csv")[0].startswith("did not read tuesday.csv;")


def test_a_table_of_drivers_licences_is_not_taken_for_the_datas_licence(shuttle):
    write_files(shuttle, driver_licence="duty_id\n")
    (shuttle / "driver_licence.txt").touch()
    assert warnings_of(shuttle)[0].startswith("did not read driver_licence.csv and driver_licence.txt;")


def test_a_table_named_like_a_result_is_passed_over_only_in_an_output(shuttle):
    write_files(shuttle, uncovered="task_id\n")
    assert warnings_of(shuttle)[0].startswith("did not read uncovered.csv;")
    (shuttle / "summary.json").touch()
    assert warnings_of(shuttle) == []


def test_a_named_workbook_of_changes_is_read_from_its_sheet_of_that_name(shuttle):
    (shuttle / "changes.csv").unlink()
    write_book("today.xlsx", False, Phone=[["duty", "number"], ["S1", "5"]], Changes=ABSENT)
    flags = {"changes": Path("today.xlsx")}
    assert list(read(load_config({"input": shuttle} | flags, {})).problem.duties) == ["D1"]
    assert "the sheet 'Phone' of today.xlsx" in warnings_of(shuttle, **flags)[0]


def test_a_file_that_a_plugins_option_names_is_not_named(shuttle, install):
    install(VOLUNTEERS)
    (shuttle / "names.txt").touch()
    assert len(warnings_of(shuttle)) == 1
    (shuttle / "crewplug.toml").write_text("[cost.volunteers]\nfile = 'names.txt'\n")
    assert warnings_of(shuttle) == []


def test_a_batchs_manifest_is_not_named(shuttle):
    (shuttle / "jobs.toml").write_text("[[job]]\nname = 'monday'\ninput = '.'\n")
    (job,) = read_manifest(shuttle / "jobs.toml")
    with capture_logs() as lines:
        read(load_config({}, {}, job.settings))
    assert [line for line in lines if line["log_level"] == "warning"] == []


def test_changes_that_a_flag_replaces_are_named_once(shuttle):
    (shuttle / "changes.csv").unlink()
    write_book(shuttle / "Changes.xlsx", Sheet1=ABSENT)
    write_book("sick.xlsx", sick=ABSENT, later=ABSENT)
    replaced, unread = warnings_of(shuttle, changes="sick.xlsx")
    assert "replaces the input's own changes" in replaced
    assert unread.startswith("did not read the sheet 'later' of sick.xlsx;")


def test_a_misnamed_side_table_is_named_among_whatever_else_its_folder_holds(shuttle):
    site = write_files(Path("site"), transfer="from_location\n", budget="year\n")
    assert warnings_of(shuttle, side_tables=site)[0].startswith("did not read site/transfer.csv;")


@pytest.mark.parametrize("exporters", [["excel"], ["tables", "parquet", "excel", "hastus", "turni", "tods"]])
def test_an_output_is_read_without_warnings(crewplug, shuttle, exporters):
    flags = [word for name in exporters for word in ("--export", name)]
    crewplug("convert", shuttle, "--date", "2025-06-02", *flags)
    for folder in (path.parent for path in Path("out").rglob("crewplug.toml")):
        assert [line for line in warnings_of(folder) if "known_" in line] == []


def test_a_file_of_an_output_that_was_edited_and_not_read_is_named(crewplug, shuttle):
    crewplug("convert", shuttle, "--export", "tables", "--export", "excel")
    saved = Path("out/.crewplug-files").stat().st_mtime + 60
    os.utime("out/schedule.xlsx", (saved, saved))
    assert "the sheet 'tasks' of schedule.xlsx" in warnings_of("out")[0]


def test_filled_columns_that_nobody_uses_are_named_and_kept(shuttle):
    add_columns(
        shuttle / "tasks.csv",
        "require,note,note,blank,stock,tods_x,trp_number",
        "a,x,y,,E1,1,5",
        ",,,,E1,1,6",
    )
    (shuttle / "crewplug.toml").write_text("[rules]\nlicences = ['stock']\n")
    (warning,) = warnings_of(shuttle)
    assert warning == (
        "tasks.csv: crewplug does not use the columns 'require' (did you mean 'requires'?) and 'note', "
        "and only keeps them for plugins; if that is intended, list them in `known_columns`"
    )
    assert load(shuttle).tasks["extra"].to_pylist()[0][:3] == [
        ("require", "a"),
        ("note", "x"),
        ("note_2", "y"),
    ]
    assert warnings_of(shuttle, known_columns=["Note", "req*"]) == []


def test_a_column_that_a_cost_model_names_is_used(shuttle):
    add_columns(shuttle / "tasks.csv", "Cancellation cost", "5", "6")
    assert len(warnings_of(shuttle)) == 1
    assert warnings_of(shuttle, cost=["minimal-change", "cancellations"]) == []


def test_only_a_column_that_is_read_must_come_once(shuttle):
    add_columns(shuttle / "tasks.csv", "note,note", ",", ",")
    assert warnings_of(shuttle) == []
    add_columns(shuttle / "tasks.csv", "Vehicle", "", "")
    with pytest.raises(InputError, match="column Vehicle: expected each column once"):
        load(shuttle)


def test_a_duty_with_no_kind_is_regular(shuttle):
    write_files(shuttle, duties="duty_id,start_location,end_location,start,end\nD1,A,A,07:45,10:20\n")
    assert load(shuttle).duties["kind"].to_pylist() == ["regular"]


@pytest.mark.parametrize("name", ["changes.csv", "locations.csv", "transfers.parquet", "Changes.xlsx"])
def test_an_optional_table_may_be_empty(shuttle, name):
    (shuttle / "changes.csv").unlink()
    (shuttle / name).touch()
    assert warnings_of(shuttle) == [f"{name} is empty, so it is read as a table with no rows"]
    (shuttle / "duties.csv").write_text("\n")
    with pytest.raises(InputError, match=r"duties\.csv: is empty"):
        load(shuttle)


def test_a_file_of_changes_in_any_letter_case_is_applied_once(crewplug, shuttle):
    crewplug("convert", shuttle)
    Path("out/changes.csv").unlink()
    Path("out/CHANGES.CSV").write_text("action,id\ncancel,7\ncancel,007\n")
    crewplug("run", "out", "--export", "tables")
    assert Path("out/CHANGES.CSV.applied-1").exists()


def zipped(shuttle, *folders, **others):
    with zipfile.ZipFile("day.zip", "w") as archive:
        for folder in folders:
            for name in ("tasks.csv", "duties.csv", "assignments.csv"):
                archive.writestr(folder + name, (shuttle / name).read_bytes())
        for name, text in others.items():
            archive.writestr(name, text)
    return "day.zip"


@pytest.mark.parametrize("folder", ["export/june/", "export\\june\\"])
def test_a_zip_may_hold_its_input_in_any_one_folder(shuttle, folder):
    assert len(load(zipped(shuttle, folder)).tasks) == 2
    others = {"changes.csv": "action,id\nabsent,S1\n", "export/notes.txt": "x", "logos/a.png": "x"}
    path = zipped(shuttle, folder, **others)
    assert load(path).changes["id"].to_pylist() == ["S1"]
    assert warnings_of(path, adapter="tables")[0].startswith("did not read notes.txt;")


def test_a_zip_with_several_inputs_is_refused_with_their_folders(shuttle):
    with pytest.raises(InputError, match="holds an input in each of week/monday, week/sunday"):
        load(zipped(shuttle, "week/monday/", "week/sunday/"))
