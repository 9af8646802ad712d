"""Finding the ONUs that each part of a downstream frame concerns."""

from collections import defaultdict
from collections.abc import Hashable, Iterable

from ...protocol.errors import WireError
from ...protocol.tc.framing import DownFrame, Fragment, Framing, Grant
from ...protocol.tc.ploam import PloamSet
from ..environment import Fault
from ..states import OPERATING
from ..tc.ploam import verify_and_decode
from ..tc.tdm import TdmOnu

Topic = Hashable
"""What an ONU subscribes to: a serial number, a pair such as `("alloc", 1024)`, or one of the three below."""
_BROADCASTS = "broadcasts"
_REPEATED_PROFILES = "profiles"
_WHOLE_FRAMES = "everything"

_PROFILES = {"Upstream_Overhead", "Extended_Burst_Length", "Burst_Profile", "System_Profile", "Channel_Profile"}
_FOR_ONE_SERIAL = {"Assign_ONU-ID", "Adjust_Tx_Wavelength", "Calibration_Request"}
_FIRST_XGTC_BROADCAST_ID = 1022

_Parts = tuple[list[bytes], list[Grant], list[Fragment]]


def topics_of(onu: TdmOnu) -> frozenset[Topic]:
    """Return what a frame must hold to concern an ONU in its present state."""
    if not onu.receiver.synced:
        return frozenset()
    topics: list[Topic] = [_BROADCASTS, onu.serial]
    if onu.state not in OPERATING:
        topics.append(_REPEATED_PROFILES)
    if Fault.ROGUE in onu.env.faults:
        topics.append(_WHOLE_FRAMES)
    if onu.onu_id is None:
        topics += [("alloc", alloc_id) for alloc_id in onu.serial_alloc_ids()]
    else:
        topics.append(("onu", onu.onu_id))
        topics += [("alloc", alloc_id) for alloc_id in onu.alloc_ids.held]
        topics += [("gem", port_id) for port_id in (onu.omcc.port_id, *onu.data_ports())]
    return frozenset(topics)


def decode_or_fault(framing: Framing, data: bytes) -> DownFrame:
    """Decode a frame. One that is unusable becomes an empty frame which holds the fault."""
    try:
        return framing.decode_frame(data)
    except WireError as error:
        return DownFrame(0, faults=[(error.layer, error.cause)])


class DownstreamDemux:
    """Decodes the frames of one channel once, and gives each ONU only what it would not ignore."""

    def __init__(self, framing: Framing, codec: PloamSet) -> None:
        self._framing = framing
        self._codec = codec
        self._first_broadcast_id = min(codec.broadcast_onu_id, _FIRST_XGTC_BROADCAST_ID)
        self._subscribers: dict[Topic, dict[TdmOnu, None]] = {}
        """The inner dictionaries serve as ordered sets, so that a run repeats exactly."""
        self._announced: dict[Hashable, bytes] = {}
        """The content that each profile had when it was last sent."""

    def subscribe(self, onu: TdmOnu, topics: Iterable[Topic]) -> None:
        for topic in topics:
            self._subscribers.setdefault(topic, {})[onu] = None

    def unsubscribe(self, onu: TdmOnu, topics: Iterable[Topic]) -> None:
        for topic in topics:
            subscribers = self._subscribers[topic]
            del subscribers[onu]
            if not subscribers:
                del self._subscribers[topic]

    def dispatch(self, data: bytes) -> dict[TdmOnu, DownFrame]:
        """Return, for each ONU that a frame concerns, a frame that holds only its parts."""
        subscribers = self._subscribers
        frame = decode_or_fault(self._framing, data)
        if frame.faults:
            return dict.fromkeys(subscribers.get(_BROADCASTS, ()), frame)
        parts: defaultdict[TdmOnu, _Parts] = defaultdict(lambda: ([], [], []))
        for message in frame.ploams:
            for onu in self._addressees(message):
                ploams, _, _ = parts[onu]
                ploams.append(message)
        for grant in frame.grants:
            for onu in subscribers.get(("alloc", grant.allocations[0].alloc_id), ()):
                _, grants, _ = parts[onu]
                grants.append(grant)
        for fragment in frame.fragments:
            for onu in subscribers.get(("gem", fragment.port_id), ()):
                _, _, fragments = parts[onu]
                fragments.append(fragment)
        frames = {
            onu: DownFrame(frame.counter, ploams, grants, fragments, frame.pon_id)
            for onu, (ploams, grants, fragments) in parts.items()
        }
        for onu in subscribers.get(_WHOLE_FRAMES, ()):
            frames[onu] = frame
        return frames

    def _addressees(self, data: bytes) -> Iterable[TdmOnu]:
        subscribers = self._subscribers
        address = self._codec.address(data)
        if address < self._first_broadcast_id:
            return subscribers.get(("onu", address), ())
        message = verify_and_decode(self._codec, data, None)
        if isinstance(message, str):
            return subscribers.get(_BROADCASTS, ())
        body = message.body
        if body.wire_name in _FOR_ONE_SERIAL:
            # An ONU must also hear that its ONU-ID is being given to another.
            holders = subscribers.get(("onu", getattr(body, "assigned_onu_id", None)), {})
            return subscribers.get(getattr(body, "serial", None), {}) | holders
        if body.wire_name in _PROFILES:
            profile = body.wire_name, getattr(body, "index", 0), getattr(body, "rate_10g", False)
            content = data[self._codec.header.size : -self._codec.mic_bytes]
            if self._announced.get(profile) == content:  # ONUs in service have it already
                return subscribers.get(_REPEATED_PROFILES, ())
            self._announced[profile] = content
        return subscribers.get(_BROADCASTS, ())
