"""Let a command end in good order on Ctrl-C, SIGTERM, or the loss of its terminal."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_HANG_UP = getattr(signal, "SIGHUP", None)
_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")  # no system has them all


class Signalled(KeyboardInterrupt):
    """A signal ends the command at once, as Ctrl-C does. Its number decides the exit status."""

    def __init__(self, number: int) -> None:
        super().__init__()
        self.number = number


@contextmanager
def stop_on_signal(stop: Callable[[], object] | None = None) -> Iterator[list[int]]:
    """Call `stop` at the first signal, and put its number in the list. A second, or without `stop` any, raises."""
    received: list[int] = []

    def handle(number: int, _: object) -> None:
        if received and number == _HANG_UP:
            return  # a closing terminal and its shell each send one
        received.append(number)
        if stop is None or len(received) > 1:
            raise Signalled(number)
        stop()

    before = {number: signal.signal(number, handle) for number in _ending_signals()}
    try:
        yield received
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _ending_signals() -> list[int]:
    if threading.current_thread() is not threading.main_thread():
        return []
    numbers = [getattr(signal, name) for name in _NAMES if hasattr(signal, name)]
    if _HANG_UP and signal.getsignal(_HANG_UP) is signal.SIG_IGN:  # under nohup
        numbers.remove(_HANG_UP)
    return numbers
