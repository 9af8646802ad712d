"""The ONU's receiver: the light it is tuned to, frame synchronisation, and the errors that it counts."""

from collections import Counter
from collections.abc import Callable

from ...protocol import pmd
from ...protocol.link.light import Light
from ...protocol.sim.clock import FRAME, SECOND, Scheduler
from ..counters import Counted

_FRAMES_TO_SYNC = 2


class Receiver:
    """Synchronisation is a timer, since the frames that would win or lose it are skipped."""

    __slots__ = (
        "_changed", "_counted_until", "_errors", "_frames_to_lose", "_hunt", "_lights", "_link", "_scheduler",
        "channel", "delay_ticks", "on", "synced",
    )  # fmt: skip

    def __init__(
        self, link: pmd.LinkOptics, scheduler: Scheduler, frames_to_lose: int, changed: Callable[[], None]
    ) -> None:
        self._link = link
        self._scheduler = scheduler
        self._frames_to_lose = frames_to_lose
        self._changed = changed
        self._lights: dict[int, Light] = {}
        self._hunt = scheduler.timer(self._settle)
        self._counted_until = 0
        self._errors: Counter[str] | None = None
        self.on = False
        self.channel: int | None = 0
        self.delay_ticks = 0
        self.synced = False

    @property
    def light(self) -> Light | None:
        return self._seen(self.channel)

    @property
    def error_ratio(self) -> float:
        """After FEC, where that is on."""
        light = self.light
        if light is None or not light.error_ratio:
            return 0.0
        return self._link.fec.residual_ber(light.error_ratio) if light.fec else light.error_ratio

    def usable(self, channel: int | None) -> bool:
        light = self._seen(channel)
        return light is not None and light.error_ratio <= pmd.SYNC_BER_LIMIT

    def take_light(self, light: Light) -> None:
        self._count()
        self._lights[light.channel] = light
        self.delay_ticks = light.delay_ticks
        self._follow()

    def tune(self, channel: int | None) -> None:
        """None is between channels."""
        self._count()
        self.channel = channel
        self.restart()

    def restart(self) -> None:
        """Gives up synchronisation without reporting a loss, and hunts again."""
        self._count()
        self.synced = False
        self._hunt.stop()
        self._follow()

    def counters(self) -> Counter[str]:
        """What the skipped frames would have added, as expected values."""
        self._count()
        return Counter({name: int(total) for name, total in (self._errors or {}).items()})

    def _seen(self, channel: int | None) -> Light | None:
        light = self._lights.get(channel) if self.on and channel is not None else None
        return light if light and light.lit and light.power_mdbm >= 1000 * pmd.dark_dbm(self._link) else None

    def _follow(self) -> None:
        if self.usable(self.channel) == self.synced:
            self._hunt.stop()
        elif not self.synced:
            if not self._hunt.running:
                self._hunt.start(_FRAMES_TO_SYNC * FRAME)
        elif self.light is None:
            self._settle()
        elif not self._hunt.running:
            self._hunt.start(self._frames_to_lose * FRAME)

    def _settle(self) -> None:
        self._hunt.stop()
        self._count()
        self.synced = not self.synced
        self._changed()

    def _count(self) -> None:
        seconds = (self._scheduler.now - self._counted_until) / SECOND
        self._counted_until = self._scheduler.now
        light = self.light
        if not seconds or not self.synced or light is None or not (light.fec or light.error_ratio):
            return
        if self._errors is None:
            self._errors = Counter()
        bits, code, ratio = self._link.rate_mbps * 1e6 * seconds, self._link.fec, light.error_ratio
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
        self._errors.update(added)
