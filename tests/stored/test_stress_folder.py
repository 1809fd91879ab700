"""The folder of a stress test, as release 0.2.0 wrote it."""

import shutil
from pathlib import Path

from marketsim import load_results
from tests.commands import marketsim


def test_it_opens_and_its_runs_are_not_made_again(tmp_path):
    folder = shutil.copytree(Path(__file__).parent / "format-1-stress", tmp_path / "out")
    stored = load_results(folder)
    assert stored.kind == "stress"
    assert set(stored.tables) == {path.stem for path in folder.glob("*.csv")}
    again = marketsim(
        "stress", "--policy=adaptive", "--replications=1", "--workers=1", f"--out={folder}"
    )
    assert "21 of 21" in again.stderr.splitlines()[0]
    assert load_results(folder).tables["runs"].equals(stored.tables["runs"])
