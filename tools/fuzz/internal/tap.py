"""The tap on a port whose both ends are ponemu's: it also sees what becomes of the fuzzer's messages."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial

from ....lab.engine import Engine
from ....olt.management import OPERATING as OPERATING_AT_OLT
from ....olt.management import Layer
from ....onu.observation import OnuObserver
from ....onu.onu import Onu
from ....protocol.link.light import Burst, BurstHeader, Downstream
from ....protocol.omci.message import MIC_BYTES
from ....protocol.tc.framing import DownFrame
from ....protocol.tc.ploam import Direction
from ..coverage import Pair
from ..mutators.mutation import corrupt
from ..olt_port import OltPort
from ..tap import Tap
from ..violations import Report
from .olt_oracles import OverlapOracle, olt_ignores
from .onu_oracles import GrantOracle, RefusalOracle, onu_ignores

_MAX_REMEMBERED = 64
_SEQUENCE_NUMBER_AT = 3


class _Observer(OnuObserver):
    """Shows what one ONU receives and sends to its oracles, and the messages also to `at_onu`."""

    def __init__(
        self, onu: Onu, report: Report, at_onu: Callable[[Layer, bytes], AbstractContextManager[None]]
    ) -> None:
        self.grants = GrantOracle(onu, report)
        self._refusals = RefusalOracle(onu, report)
        self._at_onu = at_onu

    def receiving_frame(self, frame: DownFrame, arrival_ticks: int) -> AbstractContextManager[None]:
        return self.grants.receiving(frame, arrival_ticks)

    def receiving_ploam(self, data: bytes) -> AbstractContextManager[None]:
        return self._at_onu("ploam", data)

    @contextmanager
    def receiving_omci(self, data: bytes) -> Iterator[None]:
        with self._at_onu("omci", data), self._refusals.receiving(data):
            yield

    def sending_omci(self, message: bytes) -> None:
        self._refusals.sending(message)


class InternalTap(Tap):
    """Taps both directions of port 0, and sets the oracles on it. `onus` is by serial number, in the order of drops."""

    def __init__(self, engine: Engine, onus: dict[str, Onu], report: Report) -> None:
        super().__init__(OltPort(engine.olt, 0))
        self.delivered = 0
        """How many of the fuzzer's messages have reached an ONU."""
        self.sequence_numbers: deque[int] = deque([1], maxlen=2)
        """Those of the OLT's latest PLOAM messages."""
        self._engine = engine
        self._onus = onus
        self._serials = list(onus)
        self._report = report
        self._forged: dict[bytes, bool] = {}
        """The fuzzer's latest messages, and whether each has a bad CRC or MIC."""
        self._grant_oracles: list[GrantOracle] = []
        for onu in onus.values():
            observer = _Observer(onu, report, partial(self._at_onu, onu))
            onu.observer = observer
            self._grant_oracles.append(observer.grants)
        self.port.diagnostics.watch_bwmaps(OverlapOracle(report).check)
        self.port.set_tap(self._tap_message)
        engine.tap_frame = self._tap_frame
        engine.tap_burst = self._tap_burst

    def forge(self, layer: Layer, direction: Direction, serial: str | None, message: bytes, bad_mic: bool) -> bytes:
        """Append the CRC or MIC that the receiver expects, or a bad one. Remember the result as the fuzzer's own."""
        data = self._add_mic(layer, direction, serial, self._fitted(layer, message))
        if bad_mic:
            data = corrupt(data)
        if len(self._forged) >= _MAX_REMEMBERED:
            del self._forged[next(iter(self._forged))]
        self._forged[data] = bad_mic
        return data

    def _add_mic(self, layer: Layer, direction: Direction, serial: str | None, message: bytes) -> bytes:
        """Use the receiver's keys, since the fuzzer may have made the two ends disagree."""
        if direction == "up" and (layer == "ploam" or self.port.onu(serial)):
            return self.port.add_mic(layer, direction, serial, message)
        onu = self._onus[serial] if serial else None
        if layer == "omci":
            assert onu is not None
            return onu.keys.add_omci_mic(message, direction)
        key = onu.ploam.key_for(message, direction) if onu else None
        return self.port.ploams.add_mic(message, direction, key)

    # At the receivers

    def _at_onu(self, onu: Onu, layer: Layer, data: bytes) -> AbstractContextManager[None]:
        """Return the context in which an ONU is to handle a message."""
        bad_mic = self._forged.get(data)
        if bad_mic is None:
            return nullcontext()
        self.delivered += 1
        if bad_mic:
            return onu_ignores(onu, layer, self._report)
        if _is_valid_for(onu, layer, data):
            pair = Pair(onu.standard.value, "onu", onu.state.value, layer, self.name_of(layer, "down", data))
            self.pairs.add(pair)
            if onu.power:
                self.pairs.add(pair._replace(state=onu.power.state.value))
        return nullcontext()

    def at_olt(self, layer: Layer, serial: str | None, data: bytes) -> AbstractContextManager[None]:
        """Return the context in which the OLT is to handle a message."""
        bad_mic = self._forged.get(data)
        onu = self.port.onu(serial)
        if onu is None or bad_mic is None:
            return nullcontext()
        name = self.name_of(layer, "up", data)
        self.port.log_forged(onu, layer, name, data)
        if bad_mic:
            return olt_ignores(self.port.diagnostics, onu, layer, self._report)
        if layer == "omci":
            is_valid = onu.in_service
        else:
            address = self.port.ploams.address(data)
            may_lack_onu_id = onu.state not in OPERATING_AT_OLT
            is_valid = address == onu.onu_id or (may_lack_onu_id and address == self.port.ploams.broadcast_onu_id)
        if is_valid:
            self.pairs.add(Pair(self.port.standard.value, "olt", onu.state.value, layer, name))
            if onu.sleep_mode and onu.sleep_state:
                self.pairs.add(Pair(self.port.standard.value, "olt", onu.sleep_state, layer, name))
        return nullcontext()

    # On the way

    def _tap_message(self, layer: Layer, direction: Direction, serial: str | None, data: bytes) -> Iterable[bytes]:
        if layer == "ploam" and direction == "down":
            if serial and self.port.standard.spec.tc_layer == "xgtc":
                self.sequence_numbers.append(data[_SEQUENCE_NUMBER_AT])
            if self.muted:
                return ()
        # Most messages pass untouched, and are spared being named and attributed.
        if self.intercept is None and not any(buffer.held for buffer in (*self._buffers.values(), self._frames)):
            self._buffers[layer, direction].history.append(data)
            return (data,)
        serial = serial or self.port.diagnostics.serial_in(data, direction)
        if serial not in self._onus:
            serial = None
        passing = self._pass_message(layer, direction, serial, data, partial(self.forge, layer, direction, serial))
        if direction == "down":
            return passing
        return self._watched_at_olt(layer, serial if self.port.onu(serial) else None, passing)

    def _watched_at_olt(self, layer: Layer, serial: str | None, passing: list[bytes]) -> Iterator[bytes]:
        """Yield the messages. The OLT handles each before it asks for the next, and so inside its context."""
        for data in passing:
            with self.at_olt(layer, serial, data):
                yield data

    def _tap_frame(self, frame: Downstream) -> list[Downstream]:
        return self._pass_frame(frame, f"{len(frame.data)} bytes")

    def _tap_burst(self, burst: Burst) -> list[Burst]:
        header, data = burst
        self._grant_oracles[header.drop].check_launch(burst, self._engine.status[header.drop].state)
        serial = self._serials[header.drop]
        step = self._decide("frame", "up", serial, f"{len(data)} bytes", data)
        passing = self._buffers["frame", "up"].pass_on(data, serial, step, lambda step: step.mutation.apply(data))
        if passing == [data]:
            return [burst]
        others = [one for one in passing if one != data]  # an earlier burst takes this one's grant
        fields = header.as_dict()
        del fields["length"]
        return [(BurstHeader(**fields, length=len(one)), one) for one in others[:1] or passing]


def _is_valid_for(onu: Onu, layer: Layer, data: bytes) -> bool:
    """Whether a downstream message is addressed to this ONU, and has the CRC or MIC that it expects."""
    if layer == "omci":
        return onu.omcc.up and onu.keys.add_omci_mic(data[:-MIC_BYTES], "down") == data
    ploams = onu.ploam.codec
    return onu.ploam.is_addressed(ploams.address(data)) and ploams.verify(data, "down", onu.ploam.key_for(data, "down"))
