"""The fixtures `pon`, `async_pon` and `shared_pon`. pytest always loads this, so the emulator is imported on use."""

from collections.abc import Generator, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import pytest

if TYPE_CHECKING:
    from ..lab import AsyncPonFixture, PonFixture
    from .fixture_labs import Labs, SharedLabs

_SHARED_LABS: "pytest.StashKey[SharedLabs]" = pytest.StashKey()
_LABS = pytest.StashKey["Labs"]()


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.getgroup("ponemu").addoption(
        "--pon-captures",
        metavar="DIR",
        help="Keep the capture and events of each failed PON test here, instead of in pytest's temporary folder.",
    )


def _folder(config: pytest.Config, temporary: pytest.TempPathFactory) -> Path:
    chosen = config.getoption("--pon-captures")
    return config.invocation_params.dir / chosen if chosen else temporary.getbasetemp() / "ponemu"


@pytest.fixture
def _pon_labs(request: pytest.FixtureRequest, tmp_path_factory: pytest.TempPathFactory) -> Iterator["Labs"]:
    from .fixture_labs import Labs

    with Labs(request.node.nodeid, _folder(request.config, tmp_path_factory)) as labs:
        request.node.stash[_LABS] = labs
        yield labs
    del request.node.stash[_LABS]  # pytest keeps its items, and would keep every lab with them


@pytest.fixture
def pon(_pon_labs: "Labs") -> "PonFixture":
    """`lab = pon(network)` gives a ponemu Lab whose ONUs are in service. http, openolt or omci_udp=True serve it."""
    return cast("PonFixture", _pon_labs.blocking)


@pytest.fixture
def async_pon(_pon_labs: "Labs") -> "AsyncPonFixture":
    """`lab = await async_pon(network)` is `pon` for asyncio tests."""
    return cast("AsyncPonFixture", _pon_labs.awaitable)


@pytest.fixture(scope="session")
def shared_pon(request: pytest.FixtureRequest, tmp_path_factory: pytest.TempPathFactory) -> Iterator["PonFixture"]:
    """`pon` for fixtures of any scope. The same arguments give the same lab, until it is closed or the run ends."""
    from .fixture_labs import SharedLabs

    with SharedLabs(_folder(request.config, tmp_path_factory)) as labs:
        request.config.stash[_SHARED_LABS] = labs
        yield labs.shared
    del request.config.stash[_SHARED_LABS]


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item: pytest.Item, call: pytest.CallInfo[None]) -> Generator[None, Any, None]:
    own = item.stash.get(_LABS, None)
    shared = item.config.stash.get(_SHARED_LABS, None) if "shared_pon" in getattr(item, "fixturenames", ()) else None
    if call.excinfo and (own or shared) and not item.config.getoption("fulltrace"):
        _trim_traceback(call.excinfo)
    report = (yield).get_result()
    if report.failed and report.when != "teardown":
        report.sections += own.post_mortems() if own else []
        report.sections += shared.post_mortems_of(item.nodeid) if shared else []


def _trim_traceback(failure: pytest.ExceptionInfo[BaseException]) -> None:
    """End the traceback at the test's own line, if ponemu raised the error on purpose."""
    from ..protocol.errors import PonemuError

    link = failure.tb
    depth = 1
    while isinstance(failure.value, PonemuError) and (inner := link.tb_next):
        if str(inner.tb_frame.f_globals.get("__name__")).startswith("ponemu."):
            link.tb_next = None
            failure.traceback = failure.traceback[:depth]
            return
        link = inner
        depth = depth + 1
