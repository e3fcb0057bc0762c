import pytest

from support import targets


def pytest_addoption(parser):
    parser.addoption("--only-target", help="run only the tests that take a target, and only on this one")


def pytest_collection_modifyitems(config, items):
    if wanted := config.getoption("--only-target"):
        items[:] = [
            item for item in items if hasattr(item, "callspec") and str(item.callspec.params.get("target")) == wanted
        ]


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(params=targets(), ids=str)
def target(request):
    return request.param
