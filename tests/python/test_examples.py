"""Every example, in a short seeded form, on every target."""

import pytest

from support import ROOT, command, require_files_of
from validation import CHECKS
from validation.lab import Lab


def test_every_example_has_a_check_a_page_and_a_picture():
    folders = sorted((ROOT / "examples").glob("*/"))
    assert [folder.name for folder in folders] == sorted(CHECKS)
    for folder in folders:
        assert "(picture.png)" in (folder / "README.md").read_text()
        assert (folder / "picture.png").exists()


@pytest.mark.parametrize("run", sorted(ROOT.glob("examples/*/*.toml")), ids=lambda run: f"{run.parent.name}/{run.name}")
def test_a_run_file_gets_no_warning(run):
    require_files_of(run)
    assert command("check", run).stderr == ""


@pytest.mark.parametrize("example", CHECKS)
def test_known_physics(example, target):
    for run in (ROOT / "examples" / example).glob("*.toml"):
        require_files_of(run)
    results = list(CHECKS[example](Lab(example, target, short=True)))
    assert results
    assert all(result.passes for result in results), "\n".join(map(str, results))
