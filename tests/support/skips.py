"""With PONEMU_NO_SKIPS set, as in CI, a skipped test fails: a tool that was not installed must not pass for green."""

import os

import pytest

_ALLOWED = "(CI may lack this too)"


def skip_even_in_ci(reason):
    """Skip for something that CI cannot install, such as a third party's files."""
    __tracebackhide__ = True
    pytest.skip(f"{reason} {_ALLOWED}")


def _fail_if_skipped(report):
    if os.environ.get("PONEMU_NO_SKIPS") and report.skipped and not hasattr(report, "wasxfail"):
        _, _, reason = report.longrepr
        if _ALLOWED not in reason:
            report.outcome = "failed"
            report.longrepr = f"PONEMU_NO_SKIPS forbids this skip. {reason}"
    return report


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport():
    return _fail_if_skipped((yield))


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_make_collect_report():
    return _fail_if_skipped((yield))
