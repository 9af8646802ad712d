"""The running plant: it carries light between the OLT's ports and the drops, and alone knows the truth of both."""

from collections.abc import Container, Iterable, Sequence
from dataclasses import replace
from math import inf
from random import Random

from ..protocol import pmd
from ..protocol.link.datagrams import Damage
from ..protocol.link.light import Burst, BurstHeader, Downstream, Light, Reception, error_exponent
from ..protocol.sim.clock import NEVER, SECOND, Scheduler
from ..protocol.sim.events import Event, EventEmitter
from ..protocol.sim.rng import generator
from ..protocol.standards import Standard
from ..protocol.tc.ptp import at_rate_class
from .elements import Element, Fibre
from .faults import Faults, Place
from .interference import Arrival
from .noise import draw_errors
from .settings import Drop, Head
from .tree import Path
from .upstream import Upstream

_NEGLIGIBLE_BER = 1e-13
# Bounds that keep the arithmetic finite, whatever an untrusted ONU claims. They are no physical figures.
_DARK_DBM = -100.0
_MAX_LAUNCH_DBM = 40.0
_MAX_AHEAD = 10 * SECOND


class Plant:
    """The fibre of all ports. Drops are numbered across the ports, in the order in which they are added."""

    def __init__(self, heads: Sequence[tuple[Standard, Head]], seed: int, sink: list[Event]) -> None:
        self.scheduler = Scheduler()
        self.faults = Faults()
        self.heads = [head for _, head in heads]
        self.drops: list[Drop] = []
        self.on_port: list[list[int]] = [[] for _ in heads]
        """The drops of each port."""
        self.payload_penalty_db = [0.0] * len(heads)
        """For each port, what its AMCC costs the payload."""
        self._seed = seed
        self._log = EventEmitter(sink, self.scheduler, "odn")
        self.upstreams = [
            Upstream(port, head, standard, seed, self._log.about(port)) for port, (standard, head) in enumerate(heads)
        ]
        self._in_flight: dict[int, Upstream] = {}
        """The ports to which bursts are on their way."""
        self._lit: set[tuple[int, int]] = set()
        """The ports and channels whose laser is on."""
        self._on_spare: set[int] = set()
        """The ports whose light takes the spare feeder."""
        self._spare_feeders: dict[int, tuple[Element, Fibre]] = {}
        """By port, the working feeder and the spare one."""
        self._rate_classes: dict[tuple[int, int], int] = {}
        self._changed: dict[int, None] = {}
        """The drops that must be told of their light again."""
        self._arrivals: list[Arrival | None] = []
        self._outside_mse: set[int] = set()
        """The drops whose laser is outside the maximum spectral excursion."""
        self._noisy: dict[tuple[int, int], dict[int, float]] = {}
        """By port and channel, the error ratio of each drop at which errors are worth drawing."""
        self._rngs: dict[int, Random] = {}

    def add_drop(self, drop: Drop) -> int:
        number = len(self.drops)
        self.drops.append(drop)
        self.on_port[drop.port].append(number)
        self._arrivals.append(None)
        self._changed[number] = None
        return number

    def replace_drop(self, number: int, drop: Drop) -> None:
        """Give a drop's number to a new fibre of the same port, which inherits none of its faults."""
        self.drops[number] = drop
        for faults in self.faults.cuts, self.faults.extra_db, self.faults.extra_m:
            faults.pop(number, None)
        self._outside_mse.discard(number)
        self.refresh([number])

    def channels(self, port: int) -> Sequence[int]:
        plan = self.heads[port].plan
        return range(1, plan.channels + 1) if plan else (0,)

    def set_laser(self, port: int, channel: int, lit: bool, rate_class: int | None = None, spare: bool = False) -> None:
        if spare:
            self._on_spare.add(port)
        else:
            self._on_spare.discard(port)
        if rate_class:
            self._rate_classes[port, channel] = rate_class
        if lit:
            self._lit.add((port, channel))
        else:
            self._lit.discard((port, channel))
        self.refresh(self.on_port[port])

    def optics(self, number: int, channel: int | None) -> pmd.Optics:
        """Return a drop's optics. In PtP WDM they follow the rate class at which the channel runs."""
        drop = self.drops[number]
        rate_class = self._rate_classes.get((drop.port, channel or 0))
        return at_rate_class(drop.optics, rate_class) if rate_class else drop.optics

    def feeder(self, port: int) -> Element | None:
        """Return the first fibre on which all of a port's ONUs depend."""
        paths = [self.drops[number].path.elements for number in self.on_port[port]]
        common = [element for element in paths[0] if all(element in path for path in paths)] if paths else []
        return next((element for element in common if isinstance(element, Fibre)), common[0] if common else None)

    def spare_feeder(self, port: int) -> Fibre | None:
        """Return the fibre that can take the feeder's place in type B protection."""
        extra_km = self.heads[port].spare_extra_km
        if port not in self._spare_feeders and extra_km is not None and isinstance(working := self.feeder(port), Fibre):
            self._spare_feeders[port] = working, replace(working, km=working.km + extra_km, name="spare feeder")
        return self._spare_feeders[port][1] if port in self._spare_feeders else None

    def path(self, number: int) -> Path:
        """Return the elements that a drop's light passes now."""
        drop = self.drops[number]
        if drop.port not in self._on_spare or self.spare_feeder(drop.port) is None:
            return drop.path
        working, spare = self._spare_feeders[drop.port]
        return replace(drop.path, elements=tuple(spare if one is working else one for one in drop.path.elements))

    def behind(self, place: Place) -> list[int]:
        if isinstance(place, int):
            return [place]
        return [number for number in range(len(self.drops)) if place in self.path(number).elements]

    def refresh(self, drops: Iterable[int]) -> None:
        """Work out these drops' light anew: after a change of `faults`, or for a host that must be told again."""
        for number in drops:
            self._changed[number] = None
            self._arrivals[number] = None

    @property
    def has_news(self) -> bool:
        return bool(self._changed)

    @property
    def deadline(self) -> int:
        return min([upstream.deadline for upstream in self._in_flight.values()], default=NEVER)

    def downstream_level(self, number: int, channel: int) -> tuple[float, float]:
        """Return the power at a drop, minus infinity in the dark, and the penalty that goes with it."""
        drop = self.drops[number]
        head = self.heads[drop.port]
        if (drop.port, channel) not in self._lit:
            return -inf, 0.0
        nm = pmd.to_nm(head.plan.down_ghz[channel - 1]) if head.plan else head.down.wavelength_nm
        return self._transmit(number, head.launch_dbm, nm, self.optics(number, channel).down, upstream=False)

    def upstream_level(
        self, number: int, launch_dbm: float, frequency_ghz: float, link: pmd.LinkOptics | None = None
    ) -> tuple[dict[int, float], float]:
        """Return the power behind each channel's filter, and the penalty that goes with it."""
        drop = self.drops[number]
        link = link or drop.optics.up
        plan = self.heads[drop.port].plan
        nm = pmd.to_nm(frequency_ghz) if plan and frequency_ghz else link.wavelength_nm
        dbm, penalty_db = self._transmit(number, launch_dbm, nm, link, upstream=True)
        if plan is None:
            return {0: dbm}, penalty_db
        return {
            channel: dbm - pmd.filter_loss_db(self.offset_ghz(drop.port, channel, frequency_ghz), plan.spacing_ghz)
            for channel in self.channels(drop.port)
        }, penalty_db

    def downstream_delay_ticks(self, number: int) -> int:
        """Return how long light takes from the OLT to a drop's ONU."""
        return self.faults.delay_ticks(number, self.path(number), self.drops[number].optics.down.wavelength_nm)

    def offset_ghz(self, port: int, channel: int, frequency_ghz: float) -> float:
        """Return a frequency's distance from the centre of a channel's nearest passband."""
        head = self.heads[port]
        assert head.plan
        offset_ghz = frequency_ghz - head.plan.up_ghz[channel - 1]
        return pmd.cyclic_offset_ghz(offset_ghz, head.plan.cycle_ghz) if head.cyclic else offset_ghz

    def take_lights(self) -> list[Light]:
        """Return the light of each drop whose path or OLT has changed."""
        changed = self._changed
        self._changed = {}
        return [
            self._light(number, channel) for number in changed for channel in self.channels(self.drops[number].port)
        ]

    def damage(self, index: int, frame: Downstream, drops: Container[int]) -> list[Damage]:
        """Return the bits of a frame that each drop with poor light receives wrong."""
        noisy = self._noisy.get((frame.port, frame.channel))
        if not noisy:
            return []
        head = self.heads[frame.port]
        damages = []
        code = head.down.fec if head.downstream_fec else None
        for number, error_ratio in noisy.items():
            if number not in drops:
                continue
            if number not in self._rngs:
                self._rngs[number] = generator(self._seed, "downstream errors", number)
            errors = draw_errors(self._rngs[number], len(frame.data), error_ratio, code, whole_words=True)
            if errors.positions:
                damages.append(Damage(number, index, errors.positions))
        return damages

    def launch(self, bursts: Iterable[Burst]) -> None:
        """Send bursts on their way to the OLT."""
        now = self.scheduler.now
        for header, data in bursts:
            number = header.drop
            port = self.drops[number].port
            if not now <= header.launch_ticks <= header.launch_ticks + header.duration_ticks <= now + _MAX_AHEAD:
                self._log.about(port, self.drops[number].name).discard("link", "bad-launch-time")
                continue
            via = self._arrivals[number]
            if via is None or via.key != (header.power_mdbm, header.frequency_mhz, header.lane, header.ticks_per_bit):
                via = self._arrival(header)
                self._arrivals[number] = via
            upstream = self.upstreams[port]
            if upstream.watch_launch:
                upstream.watch_launch(header, data, via)
            if via.levels_dbm[via.channel] > -inf:
                self._in_flight[port] = upstream
                upstream.launch(header, data, via)

    def deliver(self, now: int) -> list[Reception]:
        """Move to `now`, and return what the receivers have made of the bursts that have ended."""
        self.scheduler.advance(now)
        receptions: list[Reception] = []
        for port in sorted(self._in_flight):
            upstream = self._in_flight[port]
            if upstream.deadline <= now:
                upstream.deliver(now, receptions)
                if upstream.deadline == NEVER:
                    del self._in_flight[port]
        return receptions

    def _transmit(
        self, number: int, launch_dbm: float, nm: float, link: pmd.LinkOptics, upstream: bool
    ) -> tuple[float, float]:
        drop = self.drops[number]
        path = self.path(number)
        dbm, noise_db = self.faults.transmit(number, path, launch_dbm, nm, upstream)
        return dbm, noise_db + pmd.path_penalty_db(link, path.length_km) + self.payload_penalty_db[drop.port]

    def _light(self, number: int, channel: int) -> Light:
        drop = self.drops[number]
        head = self.heads[drop.port]
        link = self.optics(number, channel).down
        delay_ticks = self.faults.delay_ticks(number, self.path(number), link.wavelength_nm)
        dbm, penalty_db = self.downstream_level(number, channel)
        noisy = self._noisy.setdefault((drop.port, channel), {})
        noisy.pop(number, None)
        if dbm < _DARK_DBM:
            return Light(drop=number, channel=channel, lit=False, delay_ticks=delay_ticks)
        error_ratio = pmd.bit_error_ratio(dbm, link, penalty_db, head.downstream_fec)
        if _NEGLIGIBLE_BER < error_ratio <= pmd.SYNC_BER_LIMIT * 1.01 and (
            not head.downstream_fec or link.fec.residual_ber(error_ratio) > _NEGLIGIBLE_BER
        ):
            noisy[number] = error_ratio
        return Light(
            drop=number,
            channel=channel,
            lit=True,
            fec=head.downstream_fec,
            delay_ticks=delay_ticks,
            power_mdbm=round(dbm * 1000),
            error_exponent=error_exponent(error_ratio),
        )

    def _arrival(self, header: BurstHeader) -> Arrival:
        number = header.drop
        frequency_ghz = header.frequency_mhz / 1000
        drop = self.drops[number]
        delay_ticks = self.faults.delay_ticks(number, self.path(number), drop.optics.up.wavelength_nm)
        via = Arrival(
            drop.name, (header.power_mdbm, header.frequency_mhz, header.lane, header.ticks_per_bit), delay_ticks
        )
        launch_dbm = max(_DARK_DBM, min(header.power_mdbm / 1000, _MAX_LAUNCH_DBM))
        link = self.upstreams[drop.port].continuous_link(header.ticks_per_bit)
        via.levels_dbm, via.penalty_db = self.upstream_level(number, launch_dbm, frequency_ghz, link)
        if plan := self.heads[drop.port].plan:
            offsets_ghz = {channel: self.offset_ghz(drop.port, channel, frequency_ghz) for channel in via.levels_dbm}
            via.channel = min(offsets_ghz, key=lambda channel: abs(offsets_ghz[channel]))
            via.stray = abs(offsets_ghz[via.channel]) > plan.tolerance_ghz(drop.laser_width_ghz)
            overload_dbm = self.upstreams[drop.port].overload_dbm
            via.excess_share = pmd.excess_leak_share(via.levels_dbm[via.channel], overload_dbm, via.stray)
            if via.stray != (number in self._outside_mse):
                self._outside_mse ^= {number}
                self._log.about(drop.port, drop.name).emit(
                    "excursion", outside=via.stray, channel=via.channel, offset_ghz=round(offsets_ghz[via.channel], 1)
                )
        return via
