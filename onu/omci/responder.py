"""The agent's side of OMCI transactions: repeating a lost answer, and the quirks that delay or lose one."""

from collections.abc import Callable
from functools import partial

from ...protocol.omci.message import Message
from ..interfaces import Device
from .profile import NO_QUIRKS, Trigger
from .store import MibStore

_MAX_DELAYED = 64

_FollowUps = tuple[Callable[[], object], ...]


class Responder:
    """Sends the answers, and knows the state of the OMCC."""

    __slots__ = (
        "_activation", "_delayed", "_device", "_follow_ups", "_last_exchanges", "_missing_matches",
        "_slow_matches", "_store", "link_is_up", "olt_speaks_extended",
    )  # fmt: skip

    def __init__(self, device: Device, store: MibStore) -> None:
        self._device = device
        self._store = store
        self.link_is_up = False
        self.olt_speaks_extended = False
        """Whether notifications go in the extended format, which they do once the OLT has used it."""
        self._last_exchanges: list[tuple[bytes, bytes] | None] = [None, None]
        """The request and its answer, at low and at high priority."""
        self._follow_ups: _FollowUps = ()
        self._activation = 0
        self._delayed = 0
        # How many requests have matched the triggers of the two quirks.
        self._slow_matches = 0
        self._missing_matches = 0

    def link_down(self) -> None:
        """Forget the transactions, which do not outlast an activation."""
        self.link_is_up = False
        self.olt_speaks_extended = False
        self._last_exchanges = [None, None]
        self._activation += 1

    def restart_quirk_counts(self) -> None:
        self._slow_matches = 0
        self._missing_matches = 0

    def after_answer(self, action: Callable[[], object]) -> None:
        """Put off something that the present request causes, so that it does not overtake the answer."""
        self._follow_ups += (action,)

    def respond(self, data: bytes, request: Message, carry_out: Callable[[Message], bytes]) -> None:
        """Carry out a request and answer it. A retransmission gets the last answer again, and is not carried out.

        Only equal bytes are one, since some managers give every request the same transaction identifier.
        """
        priority = request.high_priority
        last = self._last_exchanges[priority]
        if last and last[0] == data:
            answer = last[1]
        else:
            answer = request.reply(carry_out(request))
            self._last_exchanges[priority] = (data, answer)
        if self._store.quirks is NO_QUIRKS and not self._follow_ups:
            self._device.send_omci(answer)
        else:
            self._send_under_quirks(request, answer)

    def _send_under_quirks(self, request: Message, answer: bytes) -> None:
        quirks = self._store.quirks
        follow_ups = self._follow_ups
        self._follow_ups = ()
        slow, self._slow_matches = _apply(quirks.slow, request, self._slow_matches)
        missing, self._missing_matches = _apply(quirks.missing_answers, request, self._missing_matches)
        if missing or (slow and self._delayed >= _MAX_DELAYED):
            self._device.log.discard("omci", "missing-answer-quirk" if missing else "queue-full")
            self._send(None, follow_ups)
        elif slow:
            self._delayed += 1
            send_late = partial(self._send_late, self._activation, answer, follow_ups)
            self._device.scheduler.after(quirks.delay_ticks, send_late)
        else:
            self._send(answer, follow_ups)

    def _send_late(self, activation: int, answer: bytes, follow_ups: _FollowUps) -> None:
        self._delayed -= 1
        if activation == self._activation:
            self._send(answer, follow_ups)

    def _send(self, answer: bytes | None, follow_ups: _FollowUps) -> None:
        if answer:
            self._device.send_omci(answer)
        for follow_up in follow_ups:
            follow_up()


def _apply(trigger: Trigger | None, request: Message, matches: int) -> tuple[bool, int]:
    """Return whether a trigger picks a request, and the new count of its matches."""
    if trigger is None or not trigger.matches(request.action, request.class_id):
        return False, matches
    return trigger.picks(matches + 1), matches + 1
