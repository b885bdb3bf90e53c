import pytest

from tests.instances.prices.base_case import CASES


@pytest.fixture
def among_the_cases(monkeypatch, caplog):
    monkeypatch.chdir(CASES)
    caplog.set_level("INFO", "trackbench")
