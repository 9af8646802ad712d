"""The XG-PON and XGS-PON ONUs: TDM with XGTC's PLOAM messages and keys."""

from ...protocol import pmd
from ...protocol.codec.records import Record
from ...protocol.standards import Standard
from ...protocol.tc.activation import (
    SERIAL_ALLOC_ID_2G5,
    SERIAL_ALLOC_ID_10G,
    SERIAL_ALLOC_ID_ANY,
    XGTC_DELAY_UNIT_TICKS,
)
from ...protocol.tc.framing import Fragment, Framing, Grant
from ...protocol.xgtc import ploam
from ...protocol.xgtc.framing import XgtcFraming
from ...protocol.xgtc.ploam import Completion
from ..environment import Environment
from ..optics.transmitter import Transmitter
from ..states import XG, XGS, Stimulus
from .bursts import Overhead
from .ploam import Body
from .tdm import TdmOnu
from .xgtc.keys import XgtcKeys
from .xgtc.management import XgtcManagement


class XgponOnu(TdmOnu):
    """An ONU of G.987.3."""

    table = XG
    delay_unit_ticks = XGTC_DELAY_UNIT_TICKS

    def __init__(self, env: Environment, transmitter: Transmitter | None = None) -> None:
        self._keys = XgtcKeys(env)
        super().__init__(env, self._keys, transmitter or Transmitter(env))
        rate_10g = self.framing.ticks_per_bit == 1
        self._xgtc = XgtcManagement(env, self, self.machine, self.ploam, self.omcc, self._keys, rate_10g)

    @classmethod
    def make_framing(cls, standard: Standard, optics: pmd.Optics) -> Framing:
        return XgtcFraming(standard, optics.up.ticks_per_bit, optics.down.ticks_per_bit)

    def serial_alloc_ids(self) -> tuple[int, ...]:
        if self.standard is Standard.XG_PON:  # it is older than the choice of rates
            return (SERIAL_ALLOC_ID_2G5,)
        own_rate = SERIAL_ALLOC_ID_10G if self._xgtc.rate_10g else SERIAL_ALLOC_ID_2G5
        return own_rate, SERIAL_ALLOC_ID_ANY

    def _overhead(self, grant: Grant) -> Overhead | None:
        return self._xgtc.burst_profiles.get(grant.profile)

    def _idle_ploam(self) -> Record:
        return self.acknowledgement(Completion.NO_MESSAGE)

    def send_sleep_request(self, activity: int) -> None:
        self.ploam.send(ploam.SleepRequest(activity=activity))

    def _encrypt(self, fragment: Fragment) -> Fragment:
        if self._keys.upstream_index and self.bridge.encrypts(fragment.port_id):
            return self._keys.mark_for_encryption(fragment)
        return fragment

    def _handle_ploam(self, body: Body) -> None:
        self._xgtc.handle(body)

    def _state_entered(self) -> None:
        super()._state_entered()
        self._xgtc.state_entered()

    def _serial_number_message(self, random_delay_bits: int) -> Record:
        return ploam.SerialNumberOnu(serial=self.serial, random_delay_bits=random_delay_bits)

    # For `XgtcManagement`

    def acknowledgement(self, completion: Completion) -> Record:
        return ploam.Acknowledgement(completion=completion)

    def profiles_changed(self) -> None:
        self.machine.fire(Stimulus.PROFILES)

    # Actions of the state table

    def reset(self, _cause: object = None) -> None:
        super().reset()
        self._xgtc.burst_profiles.clear()

    def answer_serial_grant(self, grant: Grant) -> None:
        delay_bits = self.env.rng.below(pmd.RANDOM_DELAY // self.delay_unit_ticks + 1)
        self._send_ploam_only(grant, self._serial_number_message(delay_bits), delay_bits * self.delay_unit_ticks)

    def answer_ranging_grant(self, grant: Grant) -> None:
        self._send_ploam_only(grant, self._keys.register(), 0)

    def adjust_delay(self, body: ploam.RangingTime) -> None:
        self._step_delay(body.eqd_bits, body.decrease)


class XgsponOnu(XgponOnu):
    """An ONU of G.9807.1, which learns its burst profiles in a state of their own, and tells its upstream rate."""

    table = XGS

    def _serial_number_message(self, random_delay_bits: int) -> Record:
        rate_10g = self._xgtc.rate_10g
        return ploam.XgsSerialNumberOnu(
            serial=self.serial, random_delay_bits=random_delay_bits, supports_10g=rate_10g, lacks_2g5=rate_10g
        )
