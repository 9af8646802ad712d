"""The ONUs of one host that hear one channel, and which of them each part of a frame concerns."""

from collections.abc import Hashable, Iterable

from ...protocol.codec.tuples import quickly
from ...protocol.errors import WireError
from ...protocol.tc.framing import DownFrame, Framing
from ...protocol.tc.ploam import PloamSet
from ..tc.tdm import TdmOnu, open_ploam

_PROFILES = {"Upstream_Overhead", "Extended_Burst_Length", "Burst_Profile", "System_Profile", "Channel_Profile"}
_FOR_ONE_SERIAL = {"Assign_ONU-ID", "Adjust_Tx_Wavelength", "Calibration_Request"}
_FIRST_XGTC_BROADCAST_ID = 1022


class DownstreamDemux:
    """An undamaged frame is decoded once, and each ONU is shown only what it would not ignore."""

    def __init__(self, framing: Framing, ploams: PloamSet) -> None:
        self._framing = framing
        self._ploams = ploams
        self._first_broadcast_id = min(ploams.broadcast_onu_id, _FIRST_XGTC_BROADCAST_ID)
        self._listeners: dict[Hashable, dict[TdmOnu, None]] = {}
        self._announced: dict[Hashable, object] = {}

    def add(self, onu: TdmOnu, keys: Iterable[Hashable]) -> None:
        for key in keys:
            self._listeners.setdefault(key, {})[onu] = None

    def remove(self, onu: TdmOnu, keys: Iterable[Hashable]) -> None:
        for key in keys:
            listeners = self._listeners[key]
            del listeners[onu]
            if not listeners:
                del self._listeners[key]

    def dispatch(self, data: bytes) -> dict[TdmOnu, DownFrame]:
        listeners = self._listeners
        try:
            frame = self._framing.decode_frame(data)
        except WireError as error:
            frame = DownFrame(0, faults=[(error.layer, error.cause)])
        if frame.faults:
            return dict.fromkeys(listeners.get("broadcasts", ()), frame)
        shares: dict[TdmOnu, DownFrame] = {}
        counter, pon_id = frame.counter, frame.pon_id

        def share_of(onu: TdmOnu) -> DownFrame:
            share = shares[onu] = quickly(DownFrame, (counter, [], [], [], pon_id, (), 0))
            return share

        for message in frame.ploams:
            for onu in self._addressees(message):
                (shares.get(onu) or share_of(onu))[1].append(message)  # pyright: ignore[reportAttributeAccessIssue]
        for grant in frame.grants:
            for onu in listeners.get(("alloc", grant.allocations[0].alloc_id), ()):
                (shares.get(onu) or share_of(onu))[2].append(grant)  # pyright: ignore[reportAttributeAccessIssue]
        for fragment in frame.fragments:
            for onu in listeners.get(("gem", fragment.port_id), ()):
                (shares.get(onu) or share_of(onu))[3].append(fragment)  # pyright: ignore[reportAttributeAccessIssue]
        for onu in listeners.get("everything", ()):
            shares[onu] = frame
        return shares

    def _addressees(self, data: bytes) -> Iterable[TdmOnu]:
        listeners, address = self._listeners, self._ploams.address(data)
        if address < self._first_broadcast_id:
            return listeners.get(("onu", address), ())
        message = open_ploam(self._ploams, data, None)
        if isinstance(message, str):
            return listeners.get("broadcasts", ())
        body = message.body
        if body.wire_name in _FOR_ONE_SERIAL:
            holders = listeners.get(("onu", getattr(body, "assigned_onu_id", None)), {})
            return listeners.get(getattr(body, "serial", None), {}) | holders
        if body.wire_name in _PROFILES:
            slot = body.wire_name, getattr(body, "index", 0), getattr(body, "rate_10g", False)
            content = data[2:-1] if len(data) < 48 else data[4:40]
            if self._announced.get(slot) == content:  # ONUs in service have it already
                return listeners.get("profiles", ())
            self._announced[slot] = content
        return listeners.get("broadcasts", ())
