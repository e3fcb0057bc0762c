import shutil
from pathlib import Path

import mirror
import pytest

from support import ROOT, targets


def pytest_addoption(parser):
    parser.addoption("--only-target", help="run only the tests that take a target, and only on this one")
    parser.addoption("--skip-target", help="leave out the tests on this target")
    parser.addoption("--part", default="1/1", help="as in 2/3, deal the tests into three parts and run the second")


def pytest_configure():
    if mirror.is_wanted():
        mirror.lead()


def pytest_collection_modifyitems(config, items):
    def target_of(item):
        return item.callspec.params.get("target") if hasattr(item, "callspec") else None

    if wanted := config.getoption("--only-target"):
        items[:] = [item for item in items if str(target_of(item)) == wanted]
    elif mirror.is_wanted():
        items[:] = [item for item in items if str(target_of(item) or "cpu") == "cpu"]
    if skipped := config.getoption("--skip-target"):
        items[:] = [item for item in items if str(target_of(item)) != skipped]
    if mirror.is_wanted():
        items[:] = [item for item in items if not item.get_closest_marker("one_process")]
    part, parts = map(int, config.getoption("--part").split("/"))
    items[:] = items[part - 1 :: parts]


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(params=targets(), ids=str)
def target(request):
    return request.param


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    """A copy of the project. Built in its own `build` with CACHED_BUILD, it finds the objects of the first build."""
    copy = tmp_path / "checkout"
    shutil.copytree(
        ROOT,
        copy,
        ignore=lambda folder, names: [
            name for name in names if Path(folder) == ROOT and name.startswith((".", "build"))
        ],
    )
    for name, value in {"CCACHE_BASEDIR": tmp_path, "TMPDIR": tmp_path, "CXX": "c++"}.items():
        monkeypatch.setenv(name, str(value))
    return copy
