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
from ....onu.omci.factory import Model
from ....onu.settings import OnuSettings
from ....protocol.omci.catalog import EntityClass
from ....protocol.omci.mib import MibBase
from ....protocol.sim.events import EventEmitter
from ....protocol.tc.ploam import PloamSet

HANG_S = 4.0
"""Of processor time, in which emulated time stands still."""
_LOOKS = 4
_PLAIN = (int, float, bool, str, type(None))
_SHARED = (type, ModuleType, FunctionType, BuiltinFunctionType, CodeType, Enum, EventEmitter)
_SHARED += (PortSettings, OnuSettings, Model, MibBase, EntityClass, PloamSet)


class Hang(BaseException):
    """No `except Exception` in the loop that hangs may swallow it."""


@contextmanager
def watchdog(progress: Callable[[], object]) -> Iterator[None]:
    """Raises `Hang` in whatever is running. It needs the main thread of a Unix process, and elsewhere does nothing."""
    if not hasattr(signal, "setitimer") or threading.current_thread() is not threading.main_thread():
        yield
        return
    last, looks = None, 0

    def look(*_: object) -> None:
        nonlocal last, looks
        present = progress()
        last, looks = present, looks + 1 if present == last else 0
        if looks >= _LOOKS:
            looks = 0
            raise Hang

    handler = signal.signal(signal.SIGVTALRM, look)
    timer = signal.setitimer(signal.ITIMER_VIRTUAL, HANG_S / _LOOKS, HANG_S / _LOOKS)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, *timer)
        signal.signal(signal.SIGVTALRM, handler)


def census(roots: Iterable[object], *excluded: object) -> Counter[str]:
    """Roughly how many words the roots hold, by the class of the nearest object that owns them."""
    words: Counter[str] = Counter()
    seen = {id(item) for item in excluded}
    pending = [(root, "") for root in roots]
    while pending:
        item, owner = pending.pop()
        kind = type(item)
        if id(item) in seen or isinstance(item, _SHARED):
            continue
        seen.add(id(item))
        if isinstance(item, bytes | bytearray):
            words[owner] += len(item) // 8
            continue
        if not isinstance(item, list | tuple | dict | set | frozenset) and kind.__module__.startswith("ponemu"):
            owner = kind.__name__
        parts = gc.get_referents(item)
        words[owner] += len(parts)
        pending += [(part, owner) for part in parts if type(part) not in _PLAIN]
    return words
