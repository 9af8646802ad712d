"""The exit statuses of the `ponemu` command."""

OK = 0
FAILED = 1
"""An expectation or a check has failed, or the fuzzer has a finding."""
BAD_INPUT = 2
KILLED_BY_SIGNAL = 128
"""The signal's number is added, as shells do."""
INTERRUPTED = 130
BROKEN_PIPE = 141


def scenario_status(refused: bool, failed: bool) -> int:
    """Return the status for a scenario in which an action was refused, an expectation failed, or neither."""
    if refused:
        return BAD_INPUT
    return FAILED if failed else OK
