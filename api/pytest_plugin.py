"""The fixtures `pon` and `async_pon`. pytest loads this for every suite, so the emulator is imported only when used."""

from collections.abc import Generator, Iterator
from typing import TYPE_CHECKING, Any, cast

import pytest

if TYPE_CHECKING:
    from ..lab import AsyncPonFixture, PonFixture
    from .fixture_labs import Labs

_LABS = pytest.StashKey["Labs"]()


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.getgroup("ponemu").addoption(
        "--pon-captures",
        metavar="DIR",
        help="Keep the capture and events of each failed PON test here, instead of in pytest's temporary folder.",
    )


@pytest.fixture
def _pon_labs(request: pytest.FixtureRequest, tmp_path_factory: pytest.TempPathFactory) -> Iterator["Labs"]:
    from .fixture_labs import Labs

    chosen = request.config.getoption("--pon-captures")
    folder = request.config.invocation_params.dir / chosen if chosen else tmp_path_factory.getbasetemp() / "ponemu"
    with Labs(request.node.nodeid, folder) as labs:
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


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item: pytest.Item, call: pytest.CallInfo[None]) -> Generator[None, Any, None]:
    if call.excinfo and _LABS in item.stash and not item.config.getoption("fulltrace"):
        _trim_traceback(call.excinfo)
    report = (yield).get_result()
    if report.failed and report.when != "teardown" and _LABS in item.stash:
        report.sections += item.stash[_LABS].post_mortems()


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
