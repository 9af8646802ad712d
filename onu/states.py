"""ONU activation as data: for each standard, what a stimulus does in a state. A pair not listed changes nothing.

A transition names the actions that carry it out: methods of the ONU, or of a part such as `timers` or `handover`.
`state_machine` runs them in order. The state diagrams in the docs and on the web page are drawn from these tables.
"""

from collections.abc import Iterable, Mapping
from enum import StrEnum
from typing import NamedTuple

from ..protocol.standards import Standard


class State(StrEnum):
    """An activation state or substate. Each standard has only some of them."""

    OFF = "off"
    O1 = "O1"
    O1_1 = "O1.1"
    O1_2 = "O1.2"
    O2 = "O2"
    O3 = "O3"
    O2_3 = "O2-3"
    O4 = "O4"
    O5 = "O5"
    O5_1 = "O5.1"
    O5_2 = "O5.2"
    O6 = "O6"
    O7 = "O7"
    O8_1 = "O8.1"
    O8_2 = "O8.2"
    O9 = "O9"

    @property
    def main(self) -> str:
        """The state without its substate."""
        return self.value.partition(".")[0]


TITLES = {
    State.OFF: "Powered off",
    State.O1: "Initial",
    State.O1_1: "Off-sync",
    State.O1_2: "Profile learning",
    State.O2: "Standby",
    State.O3: "Serial number",
    State.O2_3: "Serial number",
    State.O4: "Ranging",
    State.O5: "Operation",
    State.O5_1: "Associated",
    State.O5_2: "Tuning pending",
    State.O6: "Intermittent loss",
    State.O7: "Emergency stop",
    State.O8_1: "Downstream tuning: off-sync",
    State.O8_2: "Downstream tuning: profile learning",
    State.O9: "Upstream tuning",
}
OPERATING = frozenset({State.O5, State.O5_1, State.O5_2})


class Stimulus(StrEnum):
    """Something that may change the state. The value is the cause in a `state` event."""

    POWER_ON = "power on"
    POWER_ON_STOPPED = "power on after an emergency stop"
    POWER_OFF = "power off"
    SYNC = "downstream sync"
    LOSS = "loss of downstream sync"
    OVERHEAD = "Upstream_Overhead"
    PROFILES = "profiles learnt"
    UNSUITABLE = "channel does not suit"
    SERIAL_GRANT = "serial number grant"
    UNANSWERED = "10 requests unanswered"
    ASSIGN_ID = "Assign_ONU-ID"
    ID_CONFLICT = "conflicting Assign_ONU-ID"
    GRANT = "directed grant"
    RANGING_TIME = "Ranging_Time"
    RANGING_STEP = "relative ranging"
    POWER_LEVEL = "Change_Power_Level"
    DEACTIVATE = "Deactivate_ONU-ID"
    DISABLE = "disable serial number"
    ENABLE = "enable serial number"
    POPUP_DIRECTED = "directed or swift POPUP"
    POPUP_BROADCAST = "broadcast POPUP"
    ADJUST = "Adjust_Tx_Wavelength"
    CALIBRATE = "Calibration_Request"
    TUNING_REQUEST = "tuning request accepted"
    TUNE_RECEIVER = "scheduled frame"
    TUNE_TRANSMITTER = "scheduled frame, transmitter only"
    RATE_REQUEST = "rate request accepted"
    CHANGE_RATE = "scheduled frame, new rate"
    CONFIRMED = "Complete_d"
    TO1 = "TO1 expires"
    TO2 = "TO2 expires"
    TO3 = "TO3 expires"
    TO4 = "TO4 expires"
    TO5 = "TO5 expires"
    TO4_ROLLBACK = "TO4 expires, rollback allowed"
    TO5_ROLLBACK = "TO5 expires, rollback allowed"
    TO6 = "TO6 expires"
    TOZ = "TOZ expires"


class Transition(NamedTuple):
    """The next state, and the actions to run once it is entered."""

    to: State
    actions: tuple[str, ...]


Table = Mapping[tuple[State, Stimulus], Transition]
_Row = tuple[Iterable[State], Stimulus, State | None, str]
# Short names keep each row of the tables on one line.
S = State
X = Stimulus


def build_table(first: State, rows: Iterable[_Row]) -> Table:
    """Expand rows of (states, stimulus, next state or None to stay, actions), and add those for power on and off."""
    table = {
        (state, stimulus): Transition(to or state, tuple(actions.split()))
        for states, stimulus, to, actions in rows
        for state in states
    }
    for state in dict.fromkeys(state for state, _ in table):
        table[state, X.POWER_OFF] = Transition(S.OFF, ("reset",))
    table[S.OFF, X.POWER_ON] = Transition(first, ())
    table[S.OFF, X.POWER_ON_STOPPED] = Transition(S.O7, ())
    return table


GTC = build_table(
    S.O1,
    [
        ([S.O1], X.SYNC, S.O2, ""),
        ([S.O2], X.OVERHEAD, S.O3, "take_overhead timers.start_to1"),
        ([S.O3], X.SERIAL_GRANT, None, "answer_serial_grant"),
        ([S.O3], X.UNANSWERED, None, "transmitter.try_next_mode"),
        ([S.O3], X.ASSIGN_ID, S.O4, "take_onu_id"),
        ([S.O4], X.GRANT, None, "answer_ranging_grant"),
        ([S.O4], X.RANGING_TIME, S.O5, "timers.stop take_delay"),
        ([S.O3, S.O4], X.TO1, S.O2, "report_failed_startup reset"),
        ([S.O2, S.O3, S.O4], X.LOSS, S.O1, "reset"),
        ([S.O4, S.O5], X.POWER_LEVEL, None, "step_power"),
        ([S.O5], X.GRANT, None, "fill_grant"),
        ([S.O5], X.RANGING_TIME, None, "take_delay"),
        ([S.O5], X.RANGING_STEP, None, "adjust_delay"),
        ([S.O5], X.LOSS, S.O6, "timers.start_to2"),
        ([S.O6], X.POPUP_DIRECTED, S.O5, "timers.stop"),
        ([S.O6], X.POPUP_BROADCAST, S.O4, "timers.start_to1"),
        ([S.O6], X.TO2, S.O1, "reset"),
        ([S.O4, S.O5, S.O6], X.DEACTIVATE, S.O2, "report_deactivation reset"),
        ([S.O2, S.O3, S.O4, S.O5, S.O6], X.DISABLE, S.O7, "reset latch_stop"),
        ([S.O7], X.ENABLE, S.O2, "release_stop"),
    ],
)


def _xgtc_rows(operation: State, operating: list[State]) -> list[_Row]:
    """Return the rows that XG-PON, XGS-PON and NG-PON2 have in common, from serial number acquisition on."""
    return [
        ([S.O2_3], X.SERIAL_GRANT, None, "answer_serial_grant"),
        ([S.O2_3], X.ASSIGN_ID, S.O4, "take_onu_id timers.start_to1"),
        ([S.O4], X.GRANT, None, "answer_ranging_grant"),
        ([S.O4], X.RANGING_TIME, operation, "timers.stop take_delay"),
        ([S.O4], X.TO1, S.O2_3, "report_failed_startup release_identity"),
        (operating, X.GRANT, None, "fill_grant"),
        (operating, X.RANGING_TIME, None, "take_delay"),
        (operating, X.RANGING_STEP, None, "adjust_delay"),
        (operating, X.LOSS, S.O6, "timers.start_to2"),
        ([S.O6], X.SYNC, operation, "timers.stop"),
    ]


def _reset_rows(initial: State, learning: list[State], operating: list[State]) -> list[_Row]:
    """Return the rows that lead back to the start, and to the emergency stop."""
    return [
        ([*learning, S.O2_3, S.O4], X.LOSS, initial, "reset"),
        ([S.O2_3, S.O4, *operating], X.DEACTIVATE, initial, "report_deactivation reset"),
        ([S.O4, *operating], X.ID_CONFLICT, initial, "reset"),
        ([S.O6], X.TO2, initial, "reset"),
        ([*learning, S.O2_3, S.O4, *operating], X.DISABLE, S.O7, "reset latch_stop"),
        ([S.O7], X.ENABLE, initial, "release_stop reset"),
    ]


XG = build_table(S.O1, [([S.O1], X.SYNC, S.O2_3, ""), *_xgtc_rows(S.O5, [S.O5]), *_reset_rows(S.O1, [], [S.O5])])

XGS = build_table(
    S.O1_1,
    [
        ([S.O1_1], X.SYNC, S.O1_2, ""),
        ([S.O1_2], X.PROFILES, S.O2_3, ""),
        *_xgtc_rows(S.O5, [S.O5]),
        *_reset_rows(S.O1_1, [S.O1_2], [S.O5]),
    ],
)

_ASSOCIATED = [S.O5_1, S.O5_2]
TWDM = build_table(
    S.O1_1,
    [
        *_xgtc_rows(S.O5_1, _ASSOCIATED),
        *_reset_rows(S.O1_1, [S.O1_2], [*_ASSOCIATED, S.O8_2, S.O9]),
        ([S.O1_1], X.SYNC, S.O1_2, ""),
        ([S.O1_2], X.PROFILES, S.O2_3, "calibration.aim_at_own_channel take_default_attenuation timers.start_toz"),
        ([S.O1_2], X.UNSUITABLE, S.O1_1, "reset tuner.try_next_channel"),
        ([S.O2_3], X.ADJUST, None, "calibration.adjust timers.start_toz"),
        ([S.O2_3], X.CALIBRATE, None, "calibration.aim_at timers.start_toz"),
        ([S.O2_3], X.TUNE_RECEIVER, S.O1_1, "reset handover.tune"),
        ([S.O2_3], X.TOZ, S.O1_1, "reset calibration.undo_adjustments tuner.try_next_channel"),
        ([S.O4], X.RANGING_TIME, S.O5_1, "take_delay timers.start_to6"),
        ([S.O4], X.TO1, S.O2_3, "report_failed_startup release_identity timers.start_toz"),
        ([S.O4, *_ASSOCIATED, S.O9], X.ADJUST, None, "calibration.adjust"),
        ([S.O2_3, S.O4, *_ASSOCIATED], X.POWER_LEVEL, None, "transmitter.attenuate"),
        (_ASSOCIATED, X.GRANT, None, "fill_grant timers.start_to6"),
        (_ASSOCIATED, X.TO6, S.O1_1, "reset"),
        (_ASSOCIATED, X.LOSS, S.O6, "handover.start_to2_or_to3"),
        ([S.O5_1], X.TUNING_REQUEST, S.O5_2, "handover.schedule"),
        ([S.O5_2], X.TUNE_RECEIVER, S.O8_1, "timers.start_to4 handover.tune"),
        ([S.O5_2], X.TUNE_TRANSMITTER, S.O9, "timers.start_to5 handover.tune"),
        ([S.O6], X.SYNC, S.O5_1, "timers.start_to6"),
        ([S.O6], X.TO3, S.O8_1, "handover.choose_protection timers.start_to4 handover.tune"),
        ([S.O8_1], X.SYNC, S.O8_2, ""),
        ([S.O8_2], X.PROFILES, S.O9, "timers.start_to5"),
        ([S.O8_2], X.LOSS, S.O8_1, ""),
        ([S.O8_2], X.UNSUITABLE, S.O8_1, "handover.roll_back"),
        ([S.O8_1, S.O8_2], X.TO4, S.O1_1, "handover.fail_for_darkness reset"),
        ([S.O8_1, S.O8_2], X.TO4_ROLLBACK, S.O8_1, "timers.start_to4 handover.roll_back_for_darkness"),
        ([S.O9], X.GRANT, None, "announce_arrival"),
        ([S.O9], X.RANGING_TIME, None, "take_delay"),
        ([S.O9], X.CONFIRMED, S.O5_1, "handover.finish timers.start_to6"),
        ([S.O9], X.LOSS, S.O8_1, "timers.start_to4"),
        ([S.O9], X.TO5, S.O1_1, "handover.fail_for_silence reset"),
        ([S.O9], X.TO5_ROLLBACK, S.O8_1, "timers.start_to4 handover.roll_back_for_silence"),
    ],
)

_NOT_IN_PTP = (X.SERIAL_GRANT, X.GRANT, X.RANGING_TIME, X.RANGING_STEP)
PTP = {
    **{
        (state, stimulus): transition
        for (state, stimulus), transition in TWDM.items()
        if state is not S.O4 and stimulus not in _NOT_IN_PTP
    },
    **build_table(
        S.O1_1,
        [
            ([S.O1_2], X.PROFILES, S.O2_3, "calibration.aim_at_own_channel timers.start_toz"),
            ([S.O9], X.CONFIRMED, S.O5_1, "handover.finish rate.finish timers.start_to6"),
            ([S.O2_3], X.ASSIGN_ID, S.O5_1, "take_onu_id timers.start_to6"),
            ([S.O2_3], X.UNSUITABLE, S.O1_1, "reset tuner.try_next_channel"),
            ([S.O5_1], X.RATE_REQUEST, S.O5_2, "rate.schedule"),
            ([S.O5_2], X.CHANGE_RATE, S.O9, "timers.start_to5 rate.switch"),
        ],
    ),
}
"""Nothing is granted and nobody is ranged, since an ONU has its wavelength pair to itself."""

TABLES: dict[Standard, Table] = {
    Standard.G_PON: GTC,
    Standard.XG_PON: XG,
    Standard.XGS_PON: XGS,
    Standard.NG_PON2: TWDM,
    Standard.PTP_WDM: PTP,
}
