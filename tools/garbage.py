"""The garbage collector's setting for the processes that ponemu owns."""

import atexit
import gc

_ALLOCATIONS_PER_COLLECTION = 100_000


def collect_rarely() -> None:
    """Make collections rare, and skip the one at exit.

    Imports and large networks make many objects that never die, and searching them for garbage only costs time.
    """
    gc.set_threshold(_ALLOCATIONS_PER_COLLECTION)
    atexit.register(gc.freeze)
