"""Putting a PtP WDM ONU's AMCC frames and client bytes on the fibre."""

from collections.abc import Callable, Sequence

from ....protocol import pmd
from ....protocol.link.light import STANDARD_CODES, BurstHeader, Lane
from ....protocol.sim.clock import FRAME, SECOND, to_seconds
from ....protocol.tc.framing import Fragment
from ....protocol.xgtc.amcc import AmccFrame, encode_amcc
from ...environment import Environment
from ...optics.transmitter import Transmitter
from ..wavelength.control import WavelengthControl
from .rate import LineRate


class PtpSender:
    """Sends on the two lanes, each of which carries one thing at a time."""

    __slots__ = (
        "_amcc_free_at", "_client_free_at", "_env", "_rate", "_timer", "_transmitter", "_wavelength", "amcc",
    )  # fmt: skip

    def __init__(
        self,
        env: Environment,
        transmitter: Transmitter,
        wavelength: WavelengthControl,
        rate: LineRate,
        amcc_ready: Callable[[], None],
    ) -> None:
        """`amcc_ready` is called once for each `request_amcc`, when a frame can be sent."""
        assert env.settings.tunable
        self._env = env
        self._transmitter = transmitter
        self._wavelength = wavelength
        self._rate = rate
        self._timer = env.scheduler.timer(amcc_ready)
        self._amcc_free_at = 0
        self._client_free_at = 0
        self.amcc = pmd.AMCC_KINDS[env.settings.tunable.amcc]

    def request_amcc(self) -> None:
        """Wait until the AMCC is free and the laser has settled, unless a request is waiting already."""
        self._env.signals.control_waiting = False  # it needs no grant
        if not self._timer.running:
            self._timer.start_at(max(self._env.scheduler.now, self._amcc_free_at, self._wavelength.laser.ready_at))

    def send_amcc(self, ploams: Sequence[bytes], fragments: Sequence[Fragment], dying_gasp: bool) -> None:
        launch_ticks = self._next_launch()
        pon_id = self._wavelength.channels.own_pon_id
        frame = AmccFrame(launch_ticks // FRAME, ploams, fragments, pon_id, dying_gasp=dying_gasp)
        data = encode_amcc(frame, upstream=True)
        duration_ticks = self.amcc.duration_ticks(len(data))
        self._amcc_free_at = launch_ticks + duration_ticks
        self._launch(Lane.AMCC, launch_ticks, duration_ticks, data)
        channel = self._wavelength.tuner.channel
        self._env.log.emit(
            "amcc", direction="up", hex=data.hex(), duration_s=to_seconds(duration_ticks), channel=channel
        )

    def send_client(self, data: bytes) -> None:
        launch_ticks = max(self._next_launch(), self._client_free_at)
        duration_ticks = round(8 * len(data) * SECOND / (1e6 * self._rate.optics.up.rate_mbps))
        self._client_free_at = launch_ticks + duration_ticks
        self._launch(Lane.CLIENT, launch_ticks, duration_ticks, data)

    def _next_launch(self) -> int:
        """Return the next frame boundary, since a timer may expire up to a frame before the plant hears of it."""
        return (self._env.scheduler.now // FRAME + 1) * FRAME

    def _launch(self, lane: Lane, launch_ticks: int, duration_ticks: int, data: bytes) -> None:
        env = self._env
        header = BurstHeader(
            drop=env.drop,
            standard=STANDARD_CODES[env.settings.standard],
            launch_ticks=launch_ticks,
            duration_ticks=duration_ticks,
            power_mdbm=round(self._transmitter.tx_dbm * 1000),
            frequency_mhz=self._wavelength.laser.true_mhz,
            preamble_bits=0,
            ticks_per_bit=self._rate.optics.up.ticks_per_bit,
            lane=lane,
            fec=False,
            delimiter_bytes=0,
            delimiter=bytes(8),
            port=env.port,
            channel=self._wavelength.tuner.channel,
            length=len(data),
        )
        env.bursts.append((header, data))
