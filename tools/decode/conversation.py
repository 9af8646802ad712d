"""Follow the OMCI exchange with one ONU: pair requests with answers, collect uploads and keep a copy of the MIB."""

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

from ...protocol.omci.catalog import find_class
from ...protocol.omci.codes import Me, MessageType, Result
from ...protocol.omci.message import Message
from ...protocol.omci.mib import Mib
from ...protocol.omci.replies import alarm_reports, alarm_state, get_reply, upload_records
from ...protocol.omci.upload import HEAD, Opaque, absorb

_CHANGES = (MessageType.CREATE, MessageType.DELETE, MessageType.SET, MessageType.SET_TABLE)
_MAX_EXAMPLES = 8


@dataclass(slots=True)
class Upload:
    """One MIB upload, as far as the capture holds it."""

    announced: int | None
    """None if the capture begins after the ONU said how many messages there are."""
    after_reset: bool = False
    answers: dict[int, list[bytes]] = field(default_factory=dict)
    """The records by sequence number."""

    @property
    def is_whole(self) -> bool:
        return bool(self.announced) and len(self.answers) == self.announced

    @property
    def records(self) -> list[bytes]:
        return [record for sequence in sorted(self.answers) for record in self.answers[sequence]]

    @property
    def instances(self) -> set[tuple[int, int]]:
        return {divmod(HEAD.unpack_from(record)[0], 0x10000) for record in self.records}

    def shortfall(self) -> str:
        if self.announced is None:
            return f"its beginning is missing; {len(self.answers)} of its answers are there"
        return f"{len(self.answers)} of the {self.announced} answers that the ONU announced are there"


class Failure(NamedTuple):
    """A kind of command that was refused or never answered."""

    action: int
    class_id: int
    result: int | None
    """None where there was no answer."""


@dataclass(slots=True)
class Occurrences:
    """How often one `Failure` happened, on which instances, and where first."""

    count: int = 0
    instances: dict[int, None] = field(default_factory=dict)
    first_position: int = 0


class _Pending(NamedTuple):
    """A request that awaits its answer."""

    request: Message
    position: int
    whole: bool
    answered_before: bool
    """The OLT repeats it because the answer, which the capture has, never arrived."""


class Conversation:
    """What the OMCI messages between an OLT and one ONU have shown so far."""

    def __init__(self) -> None:
        self.requests: Counter[int] = Counter()
        self.answers: Counter[int] = Counter()
        self.notifications: Counter[int] = Counter()
        self.retransmissions = 0
        self.resets = 0
        self.changes: Counter[int] = Counter()
        """Successful commands by message type, since the last MIB reset."""
        self.failures: dict[Failure, Occurrences] = {}
        self.upload: Upload | None = None
        self.best_upload: Upload | None = None
        """The last whole one; one that follows a MIB reset beats any other, since it shows the factory's MIB."""
        self.known = Mib()
        """What uploads and Gets have shown, whatever the resets."""
        self.read_only: dict[tuple[int, int], bytes] = {}
        """By entity and mask, a record of each Get of an entity that the OLT did not create."""
        self.accepted_classes: set[int] = set()
        self.overwritten_classes: set[int] = set()
        """Classes in which the ONU let the OLT create an entity that existed."""
        self.alarms: dict[tuple[int, int], list[int]] = {}
        self.alarms_before_reset: set[tuple[int, int]] = set()
        """The entities whose alarms were last reported before a MIB reset."""
        self.last: Message | None = None
        self._mib = Mib()
        self._requested_mib = Mib()
        self._created: set[tuple[int, int]] = set()
        self._pending: dict[int, _Pending] = {}
        self._last_requests: dict[bool, Message] = {}
        """By priority, like the answers."""
        self._last_answers: dict[bool, Message] = {}

    @property
    def mib(self) -> Mib:
        """The MIB as the OLT has left it; in a capture without answers, as if every command had succeeded."""
        return self._mib if self.answers else self._requested_mib

    def feed(self, message: Message, position: int, whole: bool = True) -> None:
        """Take the next message. One that is not `whole` is counted, but its values are ignored."""
        self.last = message
        if message.ack:
            self.answers[message.action] += 1
            self._handle_answer(message, position, whole)
        elif message.upstream:
            self.notifications[message.action] += 1
            if message.action == MessageType.ALARM and whole:
                self._set_alarms(message.class_id, message.instance, alarm_state(message)[0])
            elif whole:
                self._mib.apply(message)
        else:
            self.requests[message.action] += 1
            self._handle_request(message, position, whole)

    def finish(self) -> None:
        """Record the requests that are still open as unanswered."""
        for pending in self._pending.values():
            self._give_up(pending)
        self._pending.clear()

    def _give_up(self, pending: _Pending) -> None:
        if not pending.answered_before:
            self._record_failure(pending.request, None, pending.position)

    def _handle_request(self, request: Message, position: int, whole: bool) -> None:
        earlier = self._pending.get(request.tid)
        if earlier and earlier.request == request:
            self.retransmissions += 1
            return
        if earlier:
            self._give_up(self._pending.pop(request.tid))
        if request.ack_request:
            repeated = request.tid != 0 and self._last_requests.get(request.high_priority) == request
            self.retransmissions += repeated
            self._last_requests[request.high_priority] = request
            self._pending[request.tid] = _Pending(request, position, whole, repeated)
        if request.action == MessageType.CREATE:
            self._created.add((request.class_id, request.instance))
        if not self.answers:
            if request.action == MessageType.MIB_RESET:
                self._requested_mib = Mib()
            elif request.action in _CHANGES:
                _apply_request(self._requested_mib, request, whole)

    def _handle_answer(self, answer: Message, position: int, whole: bool) -> None:
        request = None
        has_values = False
        pending = self._pending.get(answer.tid)
        if pending and _is_answer_to(answer, pending.request):
            request = self._pending.pop(answer.tid).request
            has_values = pending.whole
        # The ONU answers a retransmission from its store, and executes nothing.
        repeated = self._last_answers.get(answer.high_priority) == answer
        self._last_answers[answer.high_priority] = answer
        if repeated and (answer.tid or request is None):
            return
        if answer.result:
            self._record_failure(answer, answer.result, position)
        if whole:
            self._apply_answer(request, answer, has_values)

    def _apply_answer(self, request: Message | None, answer: Message, request_has_values: bool) -> None:
        action = answer.action
        result = answer.result
        if action == MessageType.MIB_RESET and result == Result.SUCCESS:
            self.resets += 1
            self.changes.clear()
            self._mib = Mib()
            self.upload = None
            self.alarms_before_reset = set(self.alarms)
        elif action == MessageType.MIB_UPLOAD:
            self.upload = Upload(int.from_bytes(answer.contents[:2]), after_reset=self.resets > 0 and not self.changes)
        elif action == MessageType.MIB_UPLOAD_NEXT:
            self._handle_upload_next(request, answer)
        elif action == MessageType.GET and result in (Result.SUCCESS, Result.ATTRIBUTES_FAILED):
            self._handle_get(answer)
        elif action == MessageType.GET_ALL_ALARMS:
            self.alarms.clear()
        elif action == MessageType.GET_ALL_ALARMS_NEXT:
            for report in alarm_reports(answer):
                self._set_alarms(*report)
        elif action in _CHANGES and result in (Result.SUCCESS, Result.ATTRIBUTES_FAILED):
            self.changes[action] += 1 if result == Result.SUCCESS else 0
            self.accepted_classes.add(answer.class_id)
            if action == MessageType.CREATE and request and (request.class_id, request.instance) in self._mib:
                self.overwritten_classes.add(request.class_id)
            refused = int.from_bytes(answer.contents[1:3]) | int.from_bytes(answer.contents[3:5])
            if request and (result == Result.SUCCESS or (refused and action == MessageType.SET)):
                _apply_request(self._mib, request, request_has_values, refused if result else 0)

    def _handle_upload_next(self, request: Message | None, answer: Message) -> None:
        if self.upload is None:
            self.upload = Upload(announced=None)
        upload = self.upload
        sequence = int.from_bytes(request.contents[:2]) if request else next(reversed(upload.answers), -1) + 1
        records = upload_records(answer)
        limit = 0x10000 if upload.announced is None else upload.announced
        # An empty answer says that the snapshot has expired, unless the ONU merely counted one too many.
        if sequence >= limit or upload.is_whole or not (any(answer.contents) or sequence == limit - 1):
            return
        upload.answers[sequence] = records
        for record in records:
            self._remember(record)
        if upload.is_whole:
            self._mib = Mib.from_upload(upload.records)
            if upload.after_reset or not (self.best_upload and self.best_upload.after_reset):
                self.best_upload = upload

    def _handle_get(self, answer: Message) -> None:
        reply = get_reply(answer)
        layout = find_class(answer.class_id)
        mask = reply.mask & ~(reply.unsupported_mask | reply.failed_mask) if reply.result else reply.mask
        if not mask or (layout and any(attribute.is_table for attribute in layout.masked(mask))):
            return
        key = answer.class_id << 16 | answer.instance
        record = HEAD.pack(key, mask) + reply.data
        self._remember(record)
        if (answer.class_id, answer.instance) not in self._created:
            self.read_only.setdefault((key, mask), record)

    def _remember(self, record: bytes) -> None:
        class_id, instance = divmod(HEAD.unpack_from(record)[0], 0x10000)
        if class_id in (Me.ONU_G, Me.ONU2_G, Me.SOFTWARE_IMAGE, Me.ANI_G, Me.OLT_G):
            self.known.put(class_id, instance, absorb(self.known.entity(class_id, instance), record))

    def _set_alarms(self, class_id: int, instance: int, bits: list[int]) -> None:
        self.alarms.pop((class_id, instance), None)
        self.alarms_before_reset.discard((class_id, instance))
        if bits:
            self.alarms[class_id, instance] = bits

    def _record_failure(self, message: Message, result: int | None, position: int) -> None:
        failure = Failure(message.action, message.class_id, result)
        seen = self.failures.setdefault(failure, Occurrences(first_position=position))
        seen.count += 1
        if len(seen.instances) <= _MAX_EXAMPLES:
            seen.instances[message.instance] = None


def _is_answer_to(answer: Message, request: Message) -> bool:
    same_entity = answer.class_id == request.class_id and answer.instance == request.instance
    return same_entity and answer.action == request.action


def _apply_request(mib: Mib, request: Message, has_values: bool, refused_mask: int = 0) -> None:
    """Apply a command to a MIB. A Set creates its entity, since the capture may lack the upload or Create."""
    name = request.class_id, request.instance
    is_set = request.action in (MessageType.SET, MessageType.SET_TABLE)
    if (is_set and name not in mib) or (request.action == MessageType.CREATE and not has_values):
        layout = find_class(request.class_id)
        mib.put(*name, Opaque(()) if layout is None else (None,) * len(layout.attributes))
    if has_values or request.action == MessageType.DELETE:
        mib.apply(request, refused_mask)
