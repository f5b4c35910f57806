import pytest

from tests.hosts.excel.simulator import Excel


@pytest.fixture
def excel(tmp_path, monkeypatch):
    monkeypatch.setenv("MGXL_HOME", str(tmp_path / "home"))
    return Excel()
