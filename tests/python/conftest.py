import pytest

from support import targets


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(params=targets(), ids=str)
def target(request):
    return request.param
