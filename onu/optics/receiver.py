"""The ONU's receiver: the light it is tuned to, frame synchronisation, and the errors that it counts."""

from collections import Counter
from collections.abc import Callable

from ...protocol import pmd
from ...protocol.link.light import Light
from ...protocol.sim.clock import FRAME, SECOND, Scheduler
from ..counters import Counted

_FRAMES_TO_SYNC = 2


class Receiver:
    """Follows the light of one channel at a time.

    Synchronisation is a timer, since the frames that would win or lose it are skipped.
    """

    __slots__ = (
        "_counted_until", "_errors", "_frames_to_lose", "_lights", "_scheduler", "_sync_changed", "_sync_timer",
        "channel", "delay_ticks", "frame_arrival", "frame_counter", "link", "on", "synced",
    )  # fmt: skip

    def __init__(
        self, link: pmd.LinkOptics, scheduler: Scheduler, frames_to_lose: int, sync_changed: Callable[[], None]
    ) -> None:
        self.link = link
        self._scheduler = scheduler
        self._frames_to_lose = frames_to_lose
        self._sync_changed = sync_changed
        self._lights: dict[int, Light] = {}
        self._sync_timer = scheduler.timer(self._toggle_sync)
        self._counted_until = 0
        self._errors: Counter[str] | None = None
        self.on = False
        self.channel: int | None = 0
        """0 where there is only one, and None while it is between channels."""
        self.delay_ticks = 0
        self.synced = False
        self.frame_counter = 0
        """The superframe counter of the latest frame."""
        self.frame_arrival = 0

    @property
    def light(self) -> Light | None:
        return self._light_of(self.channel)

    @property
    def error_ratio(self) -> float:
        """The bit error ratio, after FEC where that is on."""
        light = self.light
        if light is None or not light.error_ratio:
            return 0.0
        return self.link.fec.residual_ber(light.error_ratio) if light.fec else light.error_ratio

    @property
    def can_read(self) -> bool:
        """Whether frames get through. In the few frames that it takes to lose synchronisation, none does."""
        return self.synced and not self._sync_timer.running

    def usable(self, channel: int | None) -> bool:
        """Tell whether it could synchronise on a channel's light."""
        light = self._light_of(channel)
        return light is not None and light.error_ratio <= pmd.SYNC_BER_LIMIT

    def take_light(self, light: Light) -> None:
        self._count_errors()
        self._lights[light.channel] = light
        self.delay_ticks = light.delay_ticks
        self._update_sync()

    def tune(self, channel: int | None) -> None:
        """Listen to another channel, or to none."""
        self._count_errors()
        self.channel = channel
        self.restart()

    def set_link(self, link: pmd.LinkOptics) -> None:
        """Work at another line rate."""
        self._count_errors()
        self.link = link
        self._update_sync()

    def switch_off(self) -> None:
        self._count_errors()
        self.on = False
        self.restart()

    def restart(self) -> None:
        """Give up synchronisation without reporting a loss, and hunt again."""
        self._count_errors()
        self.synced = False
        self._sync_timer.stop()
        self._update_sync()

    def counters(self) -> Counter[str]:
        """Return the error counts so far. They are expected values, since most frames are skipped.

        Reading stores nothing, or the sums would round differently by when they were read.
        """
        totals = Counter(self._errors)
        totals.update(self._uncounted_errors())
        return Counter({name: int(total) for name, total in totals.items()})

    def _light_of(self, channel: int | None) -> Light | None:
        light = self._lights.get(channel) if self.on and channel is not None else None
        return light if light and light.lit and light.power_mdbm >= 1000 * pmd.dark_dbm(self.link) else None

    def _update_sync(self) -> None:
        """Start to win or to lose synchronisation. Darkness loses it at once, and errors after some frames."""
        if self.usable(self.channel) == self.synced:
            self._sync_timer.stop()
        elif not self.synced:
            if not self._sync_timer.running:
                self._sync_timer.start(_FRAMES_TO_SYNC * FRAME)
        elif self.light is None:
            self._toggle_sync()
        elif not self._sync_timer.running:
            self._sync_timer.start(self._frames_to_lose * FRAME)

    def _toggle_sync(self) -> None:
        self._sync_timer.stop()
        self._count_errors()
        self.synced = not self.synced
        self._sync_changed()

    def _count_errors(self) -> None:
        if added := self._uncounted_errors():
            if self._errors is None:
                self._errors = Counter()
            self._errors.update(added)
        self._counted_until = self._scheduler.now

    def _uncounted_errors(self) -> dict[str, float]:
        seconds = (self._scheduler.now - self._counted_until) / SECOND
        light = self.light
        if not seconds or not self.synced or light is None or not (light.fec or light.error_ratio):
            return {}
        bits = self.link.rate_mbps * 1e6 * seconds
        code = self.link.fec
        ratio = light.error_ratio
        added: dict[str, float] = {Counted.BIP_ERRORS: bits * self.error_ratio}
        if light.fec:
            words = bits / 8 / code.word_bytes
            failing = code.failure_probability(ratio) if ratio else 0.0
            corrected = words * max(0.0, 1 - (1 - ratio) ** (8 * code.word_bytes) - failing)
            added |= {
                Counted.FEC_TOTAL_WORDS: words,
                Counted.FEC_CORRECTED_WORDS: corrected,
                Counted.FEC_CORRECTED_BYTES: max(corrected, bits * (ratio - self.error_ratio)),
                Counted.FEC_UNCORRECTABLE_WORDS: words * failing,
                Counted.FEC_SECONDS: min(seconds, corrected),
            }
        return added
