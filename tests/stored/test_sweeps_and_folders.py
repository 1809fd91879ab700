"""Journals and results folders as their release wrote them. These are never regenerated."""

import json
import shutil
import sys
import warnings
from pathlib import Path

import pandas as pd
import pytest

from marketsim import InputError, compare, load_results
from tests.commands import marketsim
from tests.stored.samples import COMMANDS, FINISHED, INPUTS, RULES, STORED, calls

TWICE = ["--replications=2", "--workers=1"]
QUICK = {"replications": 2, "workers": 1}


@pytest.fixture(autouse=True)
def beside_the_inputs(tmp_path, monkeypatch):
    shutil.copytree(INPUTS, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def stored(name, ending="", version=1):
    """A copy of a sample. One with a policy's code in it is for one version of Python."""
    folder = STORED / f"format-{version}-journals"
    for stem in (name, "{}-python{}.{}".format(name, *sys.version_info)):
        if (path := folder / f"{stem}{ending}").exists():
            return Path((shutil.copytree if path.is_dir() else shutil.copy)(path, "saved"))
    assert sys.version_info >= (3, 13), f"there is no sample {name}"
    pytest.skip("this journal was not recorded with this version of Python")


def resumed(journal, request):
    """The runs, how many were found saved, and the warnings."""
    progress = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        runs = compare(
            **request, **QUICK, journal=journal, on_progress=lambda n, _: progress.append(n)
        ).runs
    return runs, progress[0], " ".join(str(warning.message) for warning in caught)


def assert_same_runs(runs, fresh):
    """But for rounding, as the samples come from another machine.

    The last digit also decides how many evaluations best-response's root finder makes.
    """
    searched = fresh["demand_evaluations"] > fresh["price_updates"]
    tables = [
        each.assign(demand_evaluations=each["demand_evaluations"].mask(searched.fillna(False)))
        for each in (runs, fresh)
    ]
    pd.testing.assert_frame_equal(*tables, rtol=1e-6, atol=1e-10)


@pytest.mark.parametrize("kind", FINISHED)
def test_a_folder_opens_and_takes_the_same_request_again(kind):
    shutil.copytree(STORED / "format-1-folders" / kind, "out")
    before = load_results("out")
    assert before.kind == kind
    assert set(before.tables) == {path.stem for path in Path("out").glob("*.csv")}
    assert set(before.arrays) == {path.stem for path in Path("out").glob("*.npy")}
    other = "--alpha=0.7" if "--alpha=0.8" in FINISHED[kind] else "--seed=8"
    assert "--force" in marketsim(*FINISHED[kind], other, "--out=out", status=2).stderr
    marketsim(*FINISHED[kind], "--out=out")
    assert load_results("out").summary["versions"]["marketsim"] != "0.1.0"


def test_the_folder_of_a_run_takes_the_same_request_again():
    shutil.copytree(STORED / "format-1", "out")
    marketsim("run", STORED / "format-1" / "scenario.toml", "--out=out")
    assert load_results("out").summary["versions"]["marketsim"] != "0.1.0"


@pytest.mark.parametrize("name", COMMANDS)
def test_a_stopped_command_goes_on(name):
    saved = len((stored(name) / "journal.jsonl").read_text().splitlines()) - 1
    command = ["compare", *COMMANDS[name], *TWICE]
    assert "different" in marketsim(*command, "--seed=1", "--out=saved", status=2).stderr
    assert f"Resuming: {saved} of" in marketsim(*command, "--out=saved").stderr
    marketsim(*command, "--out=fresh")
    assert_same_runs(*(load_results(out).tables["runs"] for out in ("saved", "fresh")))


@pytest.mark.parametrize(
    ("name", "kept", "why"),
    [
        ("named", 7, ""),
        ("instances", 5, ""),
        ("lagged", 12, "3 of the saved runs will be made again, because this release corrects"),
        ("informed", 2, "corrects"),
        ("slots", 2, "did not record all"),
    ],
)
def test_a_stopped_call_goes_on_and_makes_stale_runs_anew(name, kept, why):
    journal, request = stored(name, ".jsonl"), calls()[name]
    runs, saved, warned = resumed(journal, request)
    assert (saved, why in warned, bool(warned)) == (kept, True, bool(why))
    assert_same_runs(runs, compare(**request, **QUICK).runs)
    assert resumed(journal, request)[1:] == (len(runs), "")


def test_a_journal_that_missed_a_slot_does_not_answer_for_another_value():
    journal, request = stored("slots", ".jsonl"), calls()["slots"]
    other = request | {"policies": ["adaptive", RULES["Slotted"](0.4)]}
    assert_same_runs(resumed(journal, other)[0], compare(**other, **QUICK).runs)
    with pytest.raises(InputError, match="different comparison"):
        resumed(journal, request)


def rewrite_runs(journal, change):
    header, *lines = journal.read_text().splitlines()
    lines = [json.dumps(change(json.loads(line))) for line in lines]
    journal.write_text("\n".join([header, *lines, ""]))


def test_errors_saved_by_the_release_are_tried_again():
    journal = stored("named", ".jsonl")
    failed = {"run": 0, "status": "error", "error": "SystemError: unknown opcode"}
    rewrite_runs(journal, lambda run: run if run["run"] else failed)
    runs, saved, _ = resumed(journal, calls()["named"])
    assert saved == 6
    assert runs["error"].isna().all()


def test_runs_on_a_table_that_the_release_misread_are_made_anew():
    rewrite_runs(stored("table") / "journal.jsonl", lambda run: run | {"unmet_value": 123.0})
    printed = marketsim("compare", *COMMANDS["table"], *TWICE, "--out=saved").stderr
    assert "3 of the saved runs will be made again, because this release reads" in printed
    assert 123 not in load_results("saved").tables["runs"]["unmet_value"].tolist()


@pytest.mark.parametrize(("name", "kept"), [("named", 7), ("instances", 5)])
def test_a_journal_of_format_2_goes_on(name, kept):
    runs, saved, _ = resumed(stored(name, ".jsonl", version=2), calls()[name])
    assert saved == kept
    assert_same_runs(runs, compare(**calls()[name], **QUICK).runs)
