"""Bursts on their way, and what those that overlap cost each other: by collision, or by crosstalk between channels."""

from ..protocol import pmd
from ..protocol.link.light import BurstHeader
from ..protocol.sim.events import EventEmitter

_NOTABLE_CROSSTALK_DB = 0.1


class Arrival:
    """How one drop's bursts reach the OLT at one power and frequency. It is kept until either, or the path, changes."""

    __slots__ = (
        "channel", "delay_ticks", "error_ratios", "excess_share", "key", "levels_dbm", "lost_bursts", "lost_ratio_sum",
        "name", "penalty_db", "stray",
    )  # fmt: skip

    def __init__(self, name: str, key: tuple[int, ...], delay_ticks: int) -> None:
        self.name = name
        self.key = key
        self.delay_ticks = delay_ticks
        self.levels_dbm: dict[int, float] = {}
        """The power behind each channel's filter."""
        self.channel = 0
        self.penalty_db = 0.0
        self.error_ratios: tuple[float, float] | None = None
        """Of an undisturbed burst, without FEC and with it."""
        self.stray = False
        """The laser is outside the maximum spectral excursion."""
        self.excess_share = 0.0
        """The share of its leak into other channels that their sensitivity does not allow for."""
        self.lost_bursts = 0
        """How many bursts crosstalk has destroyed since one was last read."""
        self.lost_ratio_sum = 0.0

    def mean_error_ratio(self, error_ratio: float) -> float:
        """Return the mean ratio of a burst that was read and of those lost before it, and begin to count anew."""
        mean = (error_ratio + self.lost_ratio_sum) / (1 + self.lost_bursts)
        self.lost_bursts = 0
        self.lost_ratio_sum = 0.0
        return mean


class Flight:
    """One burst on its way. At the OLT its light begins at `begin`, its data at `arrival`, and both stop at `end`."""

    __slots__ = ("arrival", "begin", "crowded", "data", "end", "fresh", "header", "overlaps", "via")

    def __init__(self, header: BurstHeader, data: bytes, via: Arrival, ticks_per_bit: int) -> None:
        self.header = header
        self.data = data
        self.via = via
        self.arrival = header.launch_ticks + via.delay_ticks
        self.begin = self.arrival - (header.preamble_bits + 8 * header.delimiter_bytes) * ticks_per_bit
        self.end = self.arrival + header.duration_ticks
        self.fresh = True
        """Its overlaps have not yet been looked for."""
        self.crowded: Flight | None = None
        """Another ONU's burst, which it follows by less than the lasers need to switch."""
        self.overlaps: list[Flight] | None = None


def collision_penalty_db(flight: Flight, log: EventEmitter) -> float:
    """Return what the other light on a burst's own channel costs it, and report a collision."""
    via = flight.via
    channel = via.channel
    others = [other for other in flight.overlaps or () if other.via.channel == channel]
    if not others:
        return 0.0
    rivals = [other for other in others if other.via is not via]
    if rivals and (flight.end, flight.header.drop) < min((other.end, other.header.drop) for other in rivals):
        report_collision(flight, rivals, log)  # only the first of them to end does
    total_mw = sum(pmd.to_milliwatts(other.via.levels_dbm[channel]) for other in others)
    return pmd.interference_penalty_db(pmd.to_dbm(total_mw), via.levels_dbm[channel])


def report_collision(flight: Flight, rivals: list[Flight], log: EventEmitter) -> None:
    channel = flight.via.channel
    serials = sorted({flight.via.name, *(other.via.name for other in rivals)})
    log.emit("collision", serials=serials, **({"channel": channel} if channel else {}))


def leakage_penalty_db(flight: Flight, link: pmd.LinkOptics, port: int, log: EventEmitter) -> float:
    """Return what the light from other channels costs a burst, and report the sources of a notable cost.

    The bursts of one channel follow each other, so only the strongest of each channel counts.
    """
    via = flight.via
    channel = via.channel
    strongest: dict[int, tuple[float, str]] = {}
    for other in flight.overlaps or ():
        source = other.via
        if source.excess_share and source.channel != channel:
            leak = source.excess_share * pmd.to_milliwatts(source.levels_dbm[channel] - via.levels_dbm[channel])
            strongest[source.channel] = max(strongest.get(source.channel, (0.0, "")), (leak, source.name))
    if not strongest:
        return 0.0
    leaks = sorted(strongest.values(), reverse=True)
    total_db = pmd.adjacent_penalty_db(pmd.to_dbm(sum(leak for leak, _ in leaks)), link)
    for rank, (leak, name) in enumerate(leaks):
        # The strongest source is named with the whole cost, so that many small leaks do not pass in silence.
        penalty_db = pmd.adjacent_penalty_db(pmd.to_dbm(leak), link) if rank else total_db
        if penalty_db > _NOTABLE_CROSSTALK_DB:
            log.about(port, via.name).emit("crosstalk", source=name, channel=channel, penalty_db=round(penalty_db, 2))
    return total_db
