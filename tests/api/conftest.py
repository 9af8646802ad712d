import pytest
from support.served import serving

from ponemu.api.fixture_labs import Labs


@pytest.fixture(autouse=True)
def _own_environment(monkeypatch):
    for name in "PONEMU_TOKEN", "PONEMU_URL":
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("no_proxy", "*")


@pytest.fixture
async def api():
    async with serving() as client:
        yield client


@pytest.fixture
def labs(tmp_path):
    """What is behind the fixtures `pon` and `async_pon`, whether or not the plugin is installed."""
    with Labs("file::test", tmp_path) as labs:
        yield labs
