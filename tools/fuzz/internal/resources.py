"""The oracles for time and memory."""

import gc
import signal
import threading
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from enum import Enum
from types import BuiltinFunctionType, CodeType, FunctionType, ModuleType

from ....olt.settings import PortSettings
from ....onu.observation import OnuObserver
from ....onu.omci.factory import Model
from ....onu.settings import OnuSettings
from ....protocol.omci.catalog import EntityClass
from ....protocol.omci.mib import MibBase
from ....protocol.sim.events import EventEmitter
from ....protocol.tc.ploam import PloamSet

HANG_S = 4.0
"""Of processor time, in which emulated time stands still."""
_CHECKS = 4
_PLAIN = (int, float, bool, str, type(None))
_SHARED = (
    type,
    ModuleType,
    FunctionType,
    BuiltinFunctionType,
    CodeType,
    Enum,
    EventEmitter,
    OnuObserver,
    PortSettings,
    OnuSettings,
    Model,
    MibBase,
    EntityClass,
    PloamSet,
)


class Hang(BaseException):
    """The watchdog's interruption. It is no `Exception`, so that the loop which hangs cannot swallow it."""


@contextmanager
def watchdog(progress: Callable[[], object]) -> Iterator[None]:
    """Raise `Hang` in whatever runs if `progress` keeps its value for `HANG_S`.

    It needs the main thread of a Unix process, and elsewhere does nothing.
    """
    if not hasattr(signal, "setitimer") or threading.current_thread() is not threading.main_thread():
        yield
        return
    last = None
    checks = 0

    def check(*_: object) -> None:
        nonlocal last, checks
        present = progress()
        checks = checks + 1 if present == last else 0
        last = present
        if checks >= _CHECKS:
            checks = 0
            raise Hang

    handler = signal.signal(signal.SIGVTALRM, check)
    timer = signal.setitimer(signal.ITIMER_VIRTUAL, HANG_S / _CHECKS, HANG_S / _CHECKS)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, *timer)
        signal.signal(signal.SIGVTALRM, handler)


def count_words(roots: Iterable[object], *excluded: object) -> Counter[str]:
    """Estimate how many words of memory the roots hold, by the class of the nearest object that owns them."""
    headers: Counter[str] = Counter()
    seen = {id(item) for item in excluded}
    pending = [(root, "") for root in roots]
    while pending:
        item, owner = pending.pop()
        kind = type(item)
        if id(item) in seen or isinstance(item, _SHARED):
            continue
        seen.add(id(item))
        if isinstance(item, bytes | bytearray):
            headers[owner] += len(item) // 8
            continue
        if not isinstance(item, list | tuple | dict | set | frozenset) and kind.__module__.startswith("ponemu"):
            owner = kind.__name__
        parts = gc.get_referents(item)
        headers[owner] += len(parts)
        pending += [(part, owner) for part in parts if type(part) not in _PLAIN]
    return headers
