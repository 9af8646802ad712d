"""The ONU's power management states as data (G.987.3 clause 16). A pair that is not listed changes nothing."""

from enum import StrEnum

from ...protocol.tc.sleep import SleepMode


class PowerState(StrEnum):
    """A power management state. Each mode has an aware and a low-power state of its own."""

    ACTIVE_HELD = "ActiveHeld"
    ACTIVE_FREE = "ActiveFree"
    DOZE_AWARE = "DozeAware"
    LISTEN = "Listen"
    SLEEP_AWARE = "SleepAware"
    ASLEEP = "Asleep"
    WATCH_AWARE = "WatchAware"
    WATCH = "Watch"


class PowerStimulus(StrEnum):
    """Something that may change the power state. The value is the cause in a `power_state` event."""

    HOLD_OVER = "Ihold is over, and sleep is allowed"
    LDI = "idle: local doze indication"
    LSI = "idle: local sleep indication"
    LWSI = "idle: local watchful sleep indication"
    AWARE_OVER = "Iaware is over"
    LOW_POWER_OVER = "Ilowpower is over"
    LWI = "local wake-up indication"
    SLEEP_FORBIDDEN = "Sleep_Allow (off)"
    FWI = "forced wake-up"
    LEFT_OPERATION = "left O5"


S = PowerState
X = PowerStimulus

IDLE_STIMULI = {SleepMode.DOZE: X.LDI, SleepMode.CYCLIC: X.LSI, SleepMode.WATCHFUL: X.LWSI}
AWARE_STATES = {SleepMode.DOZE: S.DOZE_AWARE, SleepMode.CYCLIC: S.SLEEP_AWARE, SleepMode.WATCHFUL: S.WATCH_AWARE}
LOW_POWER_STATES = {SleepMode.DOZE: S.LISTEN, SleepMode.CYCLIC: S.ASLEEP, SleepMode.WATCHFUL: S.WATCH}

_AWARE = list(AWARE_STATES.values())
_ROWS: list[tuple[list[PowerState], PowerStimulus, PowerState]] = [
    ([S.ACTIVE_HELD], X.HOLD_OVER, S.ACTIVE_FREE),
    ([S.ACTIVE_FREE], X.LDI, S.DOZE_AWARE),
    ([S.ACTIVE_FREE], X.LSI, S.SLEEP_AWARE),
    ([S.ACTIVE_FREE], X.LWSI, S.WATCH_AWARE),
    ([S.DOZE_AWARE], X.AWARE_OVER, S.LISTEN),
    ([S.SLEEP_AWARE], X.AWARE_OVER, S.ASLEEP),
    ([S.WATCH_AWARE], X.AWARE_OVER, S.WATCH),
    ([S.LISTEN], X.LOW_POWER_OVER, S.DOZE_AWARE),
    ([S.ASLEEP], X.LOW_POWER_OVER, S.SLEEP_AWARE),
    ([S.WATCH], X.LOW_POWER_OVER, S.WATCH_AWARE),
    ([*_AWARE, S.LISTEN, S.ASLEEP, S.WATCH], X.LWI, S.ACTIVE_HELD),
    ([S.ACTIVE_FREE, *_AWARE, S.LISTEN, S.WATCH], X.SLEEP_FORBIDDEN, S.ACTIVE_HELD),
    ([S.ACTIVE_FREE, *_AWARE, S.LISTEN, S.WATCH], X.FWI, S.ACTIVE_HELD),
    (list(S), X.LEFT_OPERATION, S.ACTIVE_HELD),
]
POWER_TABLE = {(state, stimulus): to for states, stimulus, to in _ROWS for state in states}
