"""Bursts on their way to one port: their overlaps, and what the receivers make of them."""

from collections.abc import Callable
from operator import attrgetter
from random import Random

from ..protocol import pmd
from ..protocol.link.light import BurstHeader, Reception, flip_bits
from ..protocol.sim.clock import NEVER
from ..protocol.sim.events import EventEmitter
from ..protocol.sim.rng import generator
from ..protocol.standards import Standard
from ..protocol.tc.ptp import rate_variants
from .interference import Arrival, Flight, collision_penalty_db, leakage_penalty_db, report_collision
from .noise import draw_errors, wrong_bits
from .settings import BurstReceiver, Head

_NEGLIGIBLE_BER = 1e-15
_UNREADABLE_BER = 0.05


class Upstream:
    """The upstream of one port. A burst waits here until nothing more can overlap it."""

    def __init__(self, port: int, head: Head, standard: Standard, seed: int, log: EventEmitter) -> None:
        self._port = port
        self._seed = seed
        self._log = log
        self._continuous = standard is Standard.PTP_WDM
        self._receivers = {receiver.link.ticks_per_bit: receiver for receiver in head.receivers}
        self._own = head.receivers[0]
        if self._continuous:
            self._receivers = {
                link.ticks_per_bit: BurstReceiver(link, 0) for link in rate_variants(head.down, self._own.link)
            }
        self._laser_ticks = (
            {}
            if self._continuous
            else {rate: rate * pmd.burst_overhead(rate, standard).laser_on_bits for rate in self._receivers}
        )
        self._longest_laser_ticks = max(self._laser_ticks.values(), default=0)
        self._rngs: dict[int, Random] = {}
        self._flights: list[Flight] = []
        self._unsorted = False
        self.deadline = NEVER
        self.last_loss: dict[str, str] = {}
        """The fault of design by which the receiver last lost a burst of each ONU, to explain it to the user."""
        self.disturbed: dict[str, str] = {}
        """The ONUs whose latest burst met other light and was damaged: by a `collision`, or by `crosstalk`."""
        self.overload_dbm = max(receiver.link.overload_dbm for receiver in self._receivers.values())
        """The most light that an ONU within the class brings, at any rate."""
        self.watch: Callable[[Flight, Reception | None], None] | None = None
        """Called with each burst that ends, and what the receiver made of it."""
        self.watch_launch: Callable[[BurstHeader, bytes, Arrival], None] | None = None
        """Called with each burst that leaves an ONU, even into a cut fibre."""

    def continuous_link(self, ticks_per_bit: int) -> pmd.LinkOptics | None:
        """Return the figures of a PtP WDM receiver at this rate."""
        receiver = self._receivers.get(ticks_per_bit) if self._continuous else None
        return receiver.link if receiver else None

    def launch(self, header: BurstHeader, data: bytes, via: Arrival) -> None:
        bit_ticks = header.ticks_per_bit
        if header.lane and not self._continuous:
            bit_ticks = pmd.TWDM_AMCC.duration_ticks(1) // 8
        flight = Flight(header, data, via, bit_ticks)
        if self._continuous:
            self._find_disturbers(flight)
        else:
            self._unsorted = True
        self._flights.append(flight)
        if flight.end < self.deadline:
            self.deadline = flight.end

    def deliver(self, now: int, receptions: list[Reception]) -> None:
        if self._unsorted:
            self._find_overlaps()
        waiting = []
        deadline = NEVER
        for flight in self._flights:
            if flight.end > now:
                waiting.append(flight)
                deadline = min(deadline, flight.end)
                continue
            if reception := self._receive(flight):
                receptions.append(reception)
            if self.watch:
                self.watch(flight, reception)
            flight.overlaps = None
            flight.crowded = None
        self._flights = waiting
        self.deadline = deadline

    def _find_disturbers(self, flight: Flight) -> None:
        """Find a PtP WDM signal's overlaps. Lasers on other channels and within their MSE are in the path penalty."""
        via = flight.via
        for other in self._flights:
            near = other.via.channel == via.channel or via.stray or other.via.stray
            if (
                near
                and other.header.drop != flight.header.drop
                and other.begin < flight.end
                and flight.begin < other.end
            ):
                self._record_overlap(flight, other)

    def _find_overlaps(self) -> None:
        self._unsorted = False
        flights = self._flights
        flights.sort(key=attrgetter("begin", "header.drop"))
        count = len(flights)
        laser_ticks = self._longest_laser_ticks
        for position, flight in enumerate(flights):
            reach = flight.end + laser_ticks
            index = position + 1
            while index < count and flights[index].begin < reach:
                later = flights[index]
                index += 1
                if (flight.fresh or later.fresh) and flight.header.lane == later.header.lane:
                    self._record_overlap(flight, later)
            flight.fresh = False

    def _record_overlap(self, earlier: Flight, later: Flight) -> None:
        if later.begin < earlier.end:
            for flight, other in (earlier, later), (later, earlier):
                if flight.overlaps is None:
                    flight.overlaps = []
                flight.overlaps.append(other)
        elif earlier.via.channel == later.via.channel and earlier.header.drop != later.header.drop:
            rates = earlier.header.ticks_per_bit, later.header.ticks_per_bit
            if later.begin - earlier.end < min(self._laser_ticks.get(rate, 0) for rate in rates):
                later.crowded = earlier

    def _receive(self, flight: Flight) -> Reception | None:
        header = flight.header
        via = flight.via
        receiver = self._receivers.get(header.ticks_per_bit)
        link = (receiver or self._own).link
        power_dbm = via.levels_dbm[via.channel]
        level_dbm = power_dbm
        over_amcc = header.lane and not self._continuous
        if over_amcc:  # it never overloads, being so far under the payload
            level_dbm = min(power_dbm + pmd.TWDM_AMCC_GAIN_DB, (link.sensitivity_dbm + link.overload_dbm) / 2)
        if via.error_ratios is None:
            if level_dbm < pmd.detection_limit_dbm(link):
                return None
            via.error_ratios = (
                pmd.bit_error_ratio(level_dbm, link, via.penalty_db),
                pmd.bit_error_ratio(level_dbm, link, via.penalty_db, fec=True),
            )
        fec = bool(header.fec)
        error_ratio = via.error_ratios[fec]
        data = flight.data or None
        disturbance = None
        if flight.overlaps:
            collision_db = collision_penalty_db(flight, self._log)
            leakage_db = leakage_penalty_db(flight, link, self._port, self._log)
            if collision_db or leakage_db:
                disturbance = "collision" if collision_db >= leakage_db else "crosstalk"
                error_ratio = pmd.bit_error_ratio(level_dbm, link, via.penalty_db + collision_db + leakage_db, fec)
        if receiver is None:
            self._lose(via, "unsupported-rate")
            data = None
        elif flight.crowded and not receiver.short_guard:  # one of the two was not where a grant would put it
            report_collision(flight, [flight.crowded], self._log)
            disturbance = "collision"
            data = None
        elif flight.crowded:
            self._lose(via, "short-guard")
            data = None
        elif data and not header.lane and header.preamble_bits < receiver.acquisition_bits:
            self._lose(via, "short-preamble")
            data = None
        delimiter = header.delimiter[: header.delimiter_bytes]
        corrected = 0
        failed = 0
        damaged = False
        if error_ratio > _UNREADABLE_BER:
            data = None
        elif data and error_ratio > _NEGLIGIBLE_BER:
            if header.drop not in self._rngs:
                self._rngs[header.drop] = generator(self._seed, "upstream errors", header.drop)
            rng = self._rngs[header.drop]
            delimiter = flip_bits(delimiter, wrong_bits(rng, 8 * len(delimiter), error_ratio))
            positions, corrected, failed = draw_errors(rng, len(data), error_ratio, link.fec if fec else None)
            data = flip_bits(data, positions)
            damaged = bool(positions)
        if disturbance and (damaged or data is None):
            self.disturbed[via.name] = disturbance
        elif self.disturbed:
            self.disturbed.pop(via.name, None)
        if disturbance == "crosstalk" and (damaged or data is None):
            via.lost_bursts += 1
            via.lost_ratio_sum += error_ratio
        elif via.lost_bursts:
            error_ratio = via.mean_error_ratio(error_ratio)
        return Reception(
            self._port,
            via.channel,
            header.lane,
            flight.arrival,
            header.duration_ticks,
            power_dbm,
            header.ticks_per_bit,
            delimiter,
            data,
            error_ratio,
            corrected,
            failed,
        )

    def _lose(self, via: Arrival, cause: str) -> None:
        self.last_loss[via.name] = cause
        self._log.about(self._port, via.name).discard("burst", cause)
