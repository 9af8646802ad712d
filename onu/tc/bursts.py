"""Turning what a TDM ONU has to send into bursts of light."""

from typing import NamedTuple

from ...protocol import pmd
from ...protocol.link.light import STANDARD_CODES, BurstHeader
from ...protocol.sim.clock import FRAME
from ...protocol.tc.framing import FilledAllocation, Framing, Grant, UpBurst
from ..environment import Environment
from ..optics.receiver import Receiver
from ..optics.transmitter import Transmitter

NO_BACKLOG = FilledAllocation((), 0)
"""An empty allocation whose DBRu reports that nothing waits."""
_ROGUE_BURST_TICKS = 4 * FRAME


class Overhead(NamedTuple):
    """How a burst begins, and whether it carries FEC."""

    preamble_bits: int
    delimiter: bytes
    fec: bool


class BurstSender:
    """Encodes bursts, and launches each at its time after the frame that granted it."""

    __slots__ = (
        "_env", "_framing", "_last_burst", "_last_data", "_last_duration", "_last_grant", "_receiver", "_transmitter",
        "parity",
    )  # fmt: skip

    def __init__(self, env: Environment, framing: Framing, receiver: Receiver, transmitter: Transmitter) -> None:
        self._env = env
        self._framing = framing
        self._receiver = receiver
        self._transmitter = transmitter
        self.parity = 0
        """The BIP that the next burst carries."""
        # An idle ONU sends the same bytes again and again, so the last encoding is kept.
        self._last_grant: Grant | None = None
        self._last_duration = 0
        self._last_burst: UpBurst | None = None
        """None unless it was idle."""
        self._last_data = b"", 0
        """Its bytes, and their parity."""

    def send(self, burst: UpBurst, grant: Grant, overhead: Overhead, delay_ticks: int) -> None:
        """Answer a grant of the present frame. `delay_ticks` is the equalization delay, or a random one."""
        framing = self._framing
        if grant.fec != overhead.fec:
            # In XGTC this runs for each burst, so it avoids the slower `_replace`.
            start_ticks, allocations, ploam, profile, _, ticks_per_bit, wake = grant
            grant = Grant(start_ticks, allocations, ploam, profile, overhead.fec, ticks_per_bit, wake)
        if grant != self._last_grant:
            self._last_grant = grant
            self._last_duration = framing.burst_ticks(grant)
            self._last_burst = None
        if burst != self._last_burst:
            data = framing.encode_burst(burst, grant, self._receiver.frame_counter)
            self._last_data = data, framing.burst_parity(data)
            is_idle = burst.filled.count(NO_BACKLOG) == len(burst.filled)
            self._last_burst = burst if is_idle else None
        data, self.parity = self._last_data
        self.launch(delay_ticks + grant.start_ticks, self._last_duration, overhead, data, grant.start_ticks)

    def send_rogue_light(self) -> None:
        """Send light without data, across the grants of other ONUs."""
        self.launch(0, _ROGUE_BURST_TICKS, Overhead(0, b"", False), b"")

    def launch(
        self,
        offset_ticks: int,
        duration_ticks: int,
        overhead: Overhead,
        data: bytes,
        start_ticks: int = 0,
        lane: int = 0,
    ) -> None:
        """Put light on the fibre, `offset_ticks` after the ONU's response time to the present frame."""
        env = self._env
        receiver = self._receiver
        transmitter = self._transmitter
        power_dbm = transmitter.tx_dbm + pmd.TWDM_AMCC_LEVEL_DB if lane else transmitter.tx_dbm
        header = BurstHeader.make(
            drop=env.drop,
            standard=STANDARD_CODES[env.settings.standard],
            launch_ticks=receiver.frame_arrival + transmitter.response_ticks + offset_ticks,
            duration_ticks=duration_ticks,
            power_mdbm=round(power_dbm * 1000),
            frequency_mhz=transmitter.laser.true_mhz if transmitter.laser else 0,
            preamble_bits=overhead.preamble_bits,
            ticks_per_bit=self._framing.ticks_per_bit,
            lane=lane,
            fec=overhead.fec,
            delimiter_bytes=len(overhead.delimiter),
            delimiter=overhead.delimiter.ljust(8, b"\0"),
            port=env.port,
            channel=receiver.channel or 0,
            superframe=receiver.frame_counter & 0xFFFF,
            start_ticks=start_ticks,
            length=len(data),
        )
        env.bursts.append((header, data))
