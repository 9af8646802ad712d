"""The changes of state that MaxLinear's `pond -v` logs. Its messages are hex, which `logs` reads."""

import re

from ..raw import RawMessage
from .base import Dialect

_STATE_CHANGE = re.compile(r"ploam state: *+previous - [0-9]{1,2}, *+current - ([1-9])([0-9])\b")
_COMBINED_STATES = {"23": "O2-3"}


class PondStates(Dialect):
    """A state is two digits: 40 is O4, and 51 is O5.1."""

    name = "pond states"

    def take(self, text: str, number: int) -> list[RawMessage] | None:
        change = _STATE_CHANGE.search(text)
        if change is None:
            return None
        state, substate = change.groups()
        plain = f"O{state}" if substate == "0" else f"O{state}.{substate}"
        self._report.enter_state(_COMBINED_STATES.get(state + substate, plain))
        return []
