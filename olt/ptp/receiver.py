"""Takes apart what arrives on a PtP WDM port's channels: AMCC frames with PLOAM and OMCI, and the client's bytes."""

from collections.abc import Callable, Mapping, Sequence

from ...protocol import pmd
from ...protocol.errors import WireError
from ...protocol.link.light import Lane, Reception
from ...protocol.tc import ptp
from ...protocol.tc.framing import Fragment
from ...protocol.tc.gem import Reassembler
from ...protocol.tc.ploam import Ploam
from ...protocol.xgtc.amcc import decode_amcc
from ..context import OnuContext, OnuTables
from ..ploam.codec import PloamCodec
from ..ploam.errors import PloamErrors
from .termination import PtpTermination

_MAX_KEPT_CLIENT_BYTES = 4 * ptp.MAX_CLIENT_BYTES

PloamHandler = Callable[[PtpTermination, OnuContext | None, Ploam, Reception | None, bool], object]
"""Gets the holder of the message's ONU-ID, how the frame arrived (None if injected), and its dying gasp flag."""


class PtpReceiver:
    """Verifies and reassembles what one port receives, and keeps the client's latest bytes for whoever reads them."""

    def __init__(
        self,
        optics: pmd.Optics,
        codec: PloamCodec,
        errors: PloamErrors,
        onus_by_id: Mapping[int, OnuContext],
        tables: OnuTables,
        on_ploam: PloamHandler,
        on_omci: Callable[[OnuContext, bytes], object],
    ) -> None:
        self._optics = optics
        self._codec = codec
        self._errors = errors
        self._onus_by_id = onus_by_id
        self._on_ploam = on_ploam
        self._on_omci = on_omci
        self._reassemblers: dict[OnuContext, Reassembler] = tables.per_activation("reassembly", {})
        self._client_bytes: dict[OnuContext, bytearray] = tables.lasting("client bytes", {})

    def receive(self, termination: PtpTermination, reception: Reception) -> None:
        if not termination.lit or reception.data is None:
            return
        if reception.lane == Lane.CLIENT:
            self._receive_client(termination, reception.ticks_per_bit, reception.data)
        else:
            self._receive_amcc(termination, reception, reception.data)

    def take_client_bytes(self, onu: OnuContext) -> bytes:
        return bytes(self._client_bytes.pop(onu, b""))

    def _receive_client(self, termination: PtpTermination, ticks_per_bit: int, data: bytes) -> None:
        onu = termination.holder
        link = ptp.at_rate_class(self._optics, termination.rate_class).up
        if onu and onu.in_service and ticks_per_bit == link.ticks_per_bit:
            kept = self._client_bytes.setdefault(onu, bytearray())
            kept += data
            del kept[:-_MAX_KEPT_CLIENT_BYTES]
            onu.log.emit("client", direction="up", hex=data.hex())

    def _receive_amcc(self, termination: PtpTermination, reception: Reception, data: bytes) -> None:
        holder = termination.holder
        log = holder.log if holder else termination.log
        try:
            frame = decode_amcc(data)
        except WireError as error:
            log.discard(error.layer, error.cause)
            return
        for layer, cause in frame.faults:
            log.discard(layer, cause)
        if holder and frame.pon_id == termination.pon_id:
            holder.counters["bip_errors"] += frame.bip_errors
        for message in frame.ploams:
            for passed in self._codec.pass_upstream(self._sender_of(message), message):
                self.accept_ploam(termination, passed, reception, frame.dying_gasp)
        if holder:
            self._receive_omci(holder, frame.fragments)

    def _receive_omci(self, onu: OnuContext, fragments: Sequence[Fragment]) -> None:
        for fragment in fragments:
            if not onu.in_service or fragment.port_id != onu.onu_id:
                continue
            reassembler = self._reassemblers.setdefault(onu, Reassembler())
            try:
                message = reassembler.add(fragment.port_id, fragment.payload, fragment.last)
            except WireError as error:
                onu.log.discard(error.layer, error.cause)
                continue
            if message:
                self._on_omci(onu, message)

    def accept_ploam(
        self, termination: PtpTermination, data: bytes, reception: Reception | None = None, dying_gasp: bool = False
    ) -> None:
        """Take a message past the tap."""
        onu = self._sender_of(data)
        try:
            message = self._codec.decode(onu, data)
        except WireError as error:
            log = onu.log if onu else termination.log
            log.discard("ploam", error.cause)
            if onu and termination.holder is onu and error.cause == "bad-check":
                self._errors.count(onu)
            return
        self._on_ploam(termination, onu, message, reception, dying_gasp)

    def _sender_of(self, data: bytes) -> OnuContext | None:
        messages = self._codec.messages
        return self._onus_by_id.get(messages.address(data)) if len(data) == messages.size else None
