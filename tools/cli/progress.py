"""One line on a terminal that shows how far a long run has come."""

import shutil
import sys
import time
from collections.abc import Callable
from contextlib import suppress

_FIRST_AFTER_S = 1.0
_INTERVAL_S = 0.25


class Progress:
    """A progress line. It writes nothing unless standard error is a terminal and the run takes a while."""

    def __init__(self, describe: Callable[[], str]) -> None:
        self._describe = describe
        self._due = time.monotonic() + _FIRST_AFTER_S if sys.stderr.isatty() else float("inf")
        self._width = 0

    def update(self) -> None:
        if time.monotonic() >= self._due:
            self._show(self._describe()[: shutil.get_terminal_size().columns - 1])
            self._due = time.monotonic() + _INTERVAL_S

    def clear(self) -> None:
        if self._width:
            self._show("")

    def _show(self, text: str) -> None:
        line = f"\r{text:<{self._width}}" + ("" if text else "\r")
        with suppress(OSError):  # the terminal may have been closed
            sys.stderr.buffer.write(line.encode())  # as text, the carriage returns would be escaped
            sys.stderr.flush()
        self._width = len(text)
