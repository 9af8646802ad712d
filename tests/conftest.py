from pathlib import Path

import pytest
from hypothesis import settings
from support import skips

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


def pytest_configure(config):
    config.pluginmanager.register(skips)


@pytest.fixture(scope="session")
def shared():
    """Third-party captures and tools, which may not be part of the project."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        skips.skip_even_in_ci("needs the folder of third-party captures, ../shared; see CONTRIBUTING.md")
    return folder
