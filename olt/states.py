"""The life of an ONU as the OLT sees it. `OnuContext.transition` is the only place where the state changes.

These are not the standards' states O1 to O9: those are the ONU's own, and the OLT can only infer them.
"""

from enum import Enum, StrEnum, auto


class OnuState(StrEnum):
    """Where an ONU stands with the OLT. The values are stored in the fuzzer's findings, as `phase`."""

    ABSENT = "absent"
    """Not heard yet, or given up."""
    WAITING = "waiting"
    """Heard in discovery, but not admitted."""
    RANGING = "ranging"
    """It has been sent its ONU-ID, and is being ranged or, in PtP WDM, registered."""
    SERVING = "serving"
    """In operation. It is in service once its OMCC is up as well."""
    SILENT = "silent"
    """It has stopped answering, and keeps all that it was assigned while the OLT tries to recover it."""
    TUNING = "tuning"
    """It is away by order, changing its channel or rate, or for a switch-over to the other feeder."""
    DISABLED = "disabled"
    """In emergency stop."""


class Trigger(Enum):
    """What moves an ONU from one state to another."""

    REFUSED = auto()
    ONU_ID_ASSIGNED = auto()
    RANGING_ANSWERED = auto()
    ACTIVATED = auto()
    LOST = auto()
    DEPARTED = auto()
    RESUMED = auto()
    RELEASED = auto()
    DISABLED = auto()
    ENABLED = auto()


TRANSITIONS: dict[tuple[OnuState, Trigger], OnuState] = {
    (OnuState.ABSENT, Trigger.REFUSED): OnuState.WAITING,
    (OnuState.ABSENT, Trigger.ONU_ID_ASSIGNED): OnuState.RANGING,
    (OnuState.ABSENT, Trigger.DISABLED): OnuState.DISABLED,
    (OnuState.WAITING, Trigger.REFUSED): OnuState.WAITING,
    (OnuState.WAITING, Trigger.ONU_ID_ASSIGNED): OnuState.RANGING,
    (OnuState.RANGING, Trigger.RANGING_ANSWERED): OnuState.RANGING,
    (OnuState.RANGING, Trigger.ACTIVATED): OnuState.SERVING,
    (OnuState.SERVING, Trigger.LOST): OnuState.SILENT,
    (OnuState.TUNING, Trigger.LOST): OnuState.SILENT,
    (OnuState.SERVING, Trigger.DEPARTED): OnuState.TUNING,
    # After a broadcast POPUP, a G-PON ONU is ranged again, and may answer more than one ranging grant.
    (OnuState.SILENT, Trigger.RANGING_ANSWERED): OnuState.RANGING,
    (OnuState.SERVING, Trigger.ACTIVATED): OnuState.SERVING,
    (OnuState.SILENT, Trigger.RESUMED): OnuState.SERVING,
    (OnuState.TUNING, Trigger.RESUMED): OnuState.SERVING,
    # An ONU repeats that it has arrived on a channel until the OLT's confirmation reaches it.
    (OnuState.SERVING, Trigger.RESUMED): OnuState.SERVING,
    # A listener may disable an ONU on hearing that it leaves service, which may be in order to be disabled.
    (OnuState.DISABLED, Trigger.DISABLED): OnuState.DISABLED,
    (OnuState.DISABLED, Trigger.ENABLED): OnuState.ABSENT,
    **{(state, Trigger.RELEASED): OnuState.ABSENT for state in OnuState},
}

OPERATING = frozenset((OnuState.SERVING, OnuState.SILENT, OnuState.TUNING))
"""The states in which the OLT takes an ONU to hold its delay and keys, and grants it bursts outside quiet windows."""
ACTIVE = OPERATING | {OnuState.RANGING}
"""The states in which the ONU has been told its ONU-ID."""
AWAY = frozenset((OnuState.SILENT, OnuState.TUNING))
"""The states from which an ONU may return without a new activation."""

SERVING = OnuState.SERVING
"""For code that runs for each burst: in Python 3.11, looking a member up on its enum costs as much as a call."""
