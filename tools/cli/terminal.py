"""Standard output and error, guarded for the length of a command."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import TextIO, cast

from ...protocol.text import escape_controls


class _GuardedStream:
    """A text stream that escapes control characters, and names itself in its errors. Its `buffer` takes any bytes."""

    def __init__(self, stream: TextIO, name: str) -> None:
        self._stream = stream
        self._name = name
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="backslashreplace")  # a terminal that cannot show µ is no reason to fail

    def __getattr__(self, name: str) -> object:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        try:
            self._stream.write(escape_controls(text))
        except OSError as error:
            error.filename = self._name
            raise
        return len(text)

    def flush(self) -> None:
        try:
            self._stream.flush()
        except OSError as error:
            error.filename = self._name
            raise


@contextmanager
def guarded_streams() -> Iterator[None]:
    """Keep whatever a command prints from steering the terminal, since much of it quotes files, paths and peers."""
    with (
        redirect_stdout(cast(TextIO, _GuardedStream(sys.stdout, "standard output"))),
        redirect_stderr(cast(TextIO, _GuardedStream(sys.stderr, "standard error"))),
    ):
        yield
