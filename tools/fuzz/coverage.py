"""Pairs of state and message: which there are, by the state tables and the message sets."""

from collections.abc import Collection, Iterable
from functools import cache
from typing import Literal, NamedTuple

from ...olt.line import OnuState
from ...onu.states import OPERATING, TABLES, State, Stimulus
from ...protocol.ploam_sets import ploam_set
from ...protocol.standards import Standard
from .mutators.omci import omci_names
from .mutators.ploam import ploam_names

_FILLER = "No_Message"
"""Stands for no message in a G-PON frame, so that none is ever passed on."""
_RETUNING = (Standard.NG_PON2, Standard.PTP_WDM)


class Pair(NamedTuple):
    """A message of the fuzzer's, with a valid check, has reached a node that was in this state."""

    standard: str
    side: Literal["onu", "olt"]
    state: str
    """An ONU's state, or the phase of its line at the OLT."""
    layer: Literal["ploam", "omci"]
    message: str


def hearing_states(standard: Standard) -> list[State]:
    """An ONU hears nothing while it is off or has yet to gain downstream synchronisation."""
    table = TABLES[standard]
    states = dict.fromkeys(state for state, _ in table)
    return [state for state in states if state is not State.OFF and (state, Stimulus.SYNC) not in table]


@cache
def reachable(standard: Standard) -> tuple[Pair, ...]:
    """Every PLOAM type in every state that can hear it, and every OMCI type wherever the OMCC is up."""
    ploams, states = ploam_set(standard), hearing_states(standard)
    phases = [phase for phase in OnuState if phase is not OnuState.TUNING or standard in _RETUNING]
    down = [name for name in ploam_names(ploams, "down") if name != _FILLER]
    return tuple(
        Pair(standard.value, side, state.value, layer, message)  # pyright: ignore[reportArgumentType]
        for side, layer, places, messages in (
            ("onu", "ploam", states, down),
            ("onu", "omci", [state for state in states if state in OPERATING], omci_names("down")),
            ("olt", "ploam", phases, ploam_names(ploams, "up")),
            (
                "olt",
                "omci",
                [phase for phase in phases if phase in (OnuState.SERVING, OnuState.TUNING)],
                omci_names("up"),
            ),
        )
        for state in places
        for message in messages
    )


def missing(standards: Iterable[Standard], seen: Collection[Pair]) -> list[Pair]:
    return [pair for standard in standards for pair in reachable(standard) if pair not in seen]
