"""Pairs of state and message: which there are, by the state tables and the message sets."""

from collections.abc import Iterable
from enum import Enum
from functools import cache
from typing import Literal, NamedTuple

from ...olt.management import Layer, OnuState, PortSettings
from ...onu.power.states import AWARE_STATES, LOW_POWER_STATES, PowerState
from ...onu.states import OPERATING, TABLES, State, Stimulus
from ...protocol.ploam_sets import ploam_set
from ...protocol.standards import Standard
from .mutators.omci import omci_names
from .mutators.ploam import ploam_names

_FILLER = "No_Message"
"""Stands for no message in a G-PON frame, so that none is ever passed on."""
OLT_SLEEP_STATES = ("LowPower", "Alerted")


class Pair(NamedTuple):
    """A message of the fuzzer's, with a valid CRC or MIC, has reached a node that was in this state."""

    standard: str
    side: Literal["onu", "olt"]
    state: str
    """An ONU's own state, or its state at the OLT. Either may be one of power management."""
    layer: Literal[Layer, "action"]
    message: str
    """Or the name of an action that was tried while the ONU was in this state."""

    def has_receiver_of(self, other: "Pair") -> bool:
        """Whether the two differ at most in their message."""
        return self._replace(message=other.message) == other


def receiving_states(standard: Standard) -> list[State]:
    """Return the states in which an ONU receives: all but off, and those without downstream synchronisation."""
    table = TABLES[standard]
    states = dict.fromkeys(state for state, _ in table)
    return [state for state in states if state is not State.OFF and (state, Stimulus.SYNC) not in table]


@cache
def reachable(standard: Standard) -> tuple[Pair, ...]:
    """Return every PLOAM type in every state that can receive it, and every OMCI type wherever the OMCC is up."""

    def pairs(side: Literal["onu", "olt"], layer: Layer, states: Iterable[Enum], messages: list[str]) -> list[Pair]:
        return [Pair(standard.value, side, state.value, layer, message) for state in states for message in messages]

    ploams = ploam_set(standard)
    onu_states = receiving_states(standard)
    olt_states = [state for state in OnuState if state is not OnuState.TUNING or standard.spec.tunable]
    with_omcc = (OnuState.SERVING, OnuState.TUNING)
    return (
        *pairs("onu", "ploam", onu_states, [name for name in ploam_names(ploams, "down") if name != _FILLER]),
        *pairs("onu", "omci", [state for state in onu_states if state in OPERATING], omci_names("down")),
        *pairs("olt", "ploam", olt_states, ploam_names(ploams, "up")),
        *pairs("olt", "omci", [state for state in olt_states if state in with_omcc], omci_names("up")),
    )


def reachable_on(port: PortSettings) -> tuple[Pair, ...]:
    """Return the pairs of a port's standard, and every PLOAM type in the states that its options bring in."""
    standard = port.standard
    onu_states: list[str] = []
    olt_states: list[str] = []
    if saving := port.power_saving:
        own = PowerState.ACTIVE_FREE, AWARE_STATES[saving.mode], LOW_POWER_STATES[saving.mode]
        never_listens = saving.intervals.receiver_off >= saving.intervals.low_power
        deaf = (PowerState.ASLEEP, PowerState.WATCH) if never_listens else (PowerState.ASLEEP,)
        onu_states += (state.value for state in own if state not in deaf)
        olt_states += OLT_SLEEP_STATES
    if port.type_b and not standard.spec.tunable:
        olt_states.append(OnuState.TUNING.value)
    down = [name for name in ploam_names(ploam_set(standard), "down") if name != _FILLER]
    up = ploam_names(ploam_set(standard), "up")
    return (
        *reachable(standard),
        *(Pair(standard.value, "onu", state, "ploam", name) for state in onu_states for name in down),
        *(Pair(standard.value, "olt", state, "ploam", name) for state in olt_states for name in up),
    )
