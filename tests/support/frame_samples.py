"""Random but valid frames, grants and bursts."""

from ponemu.protocol.gtc.framing import GtcFraming
from ponemu.protocol.ploam_sets import ploam_set
from ponemu.protocol.standards import Standard
from ponemu.protocol.tc.framing import Allocation, DownFrame, FilledAllocation, Grant, UpBurst
from ponemu.protocol.tc.gem import Segmenter
from ponemu.protocol.tc.ploam import Ploam
from ponemu.protocol.xgtc.framing import XgtcFraming

FRAMINGS = {
    "g-pon": lambda: GtcFraming(),
    "g-pon with fec": lambda: GtcFraming(4, 4, True),
    "xg-pon": lambda: XgtcFraming(Standard.XG_PON, 4),
    "xgs-pon": lambda: XgtcFraming(Standard.XGS_PON, 1),
    "twdm 2.5G without fec": lambda: XgtcFraming(Standard.NG_PON2, 4, 4, False),
}


def standard_of(framing):
    return getattr(framing, "standard", Standard.G_PON)


def some_ploam(framing, direction):
    messages = ploam_set(standard_of(framing))
    return messages.encode(Ploam(1, messages.types[direction][1].unpack(bytes(36))), direction)


def some_fragments(rng, framing, room):
    sdus = iter([(rng.randrange(1, 4096), rng.randbytes(rng.randint(1, 200))) for _ in range(rng.randrange(4))])
    return Segmenter().take(lambda: next(sdus, None), room, framing)


def some_grant(rng, framing, start_ticks):
    allocations = []
    for _ in range(rng.randint(1, 4)):
        dbru = rng.random() < 0.5
        size = framing.round_payload(rng.choice([1 - dbru, rng.randint(1, 600)]), dbru)
        allocations.append(Allocation(rng.randrange(4096), size, dbru))
    grant = Grant(start_ticks, tuple(allocations), rng.random() < 0.5)
    if isinstance(framing, GtcFraming):
        return grant._replace(fec=rng.random() < 0.5)
    return grant._replace(profile=rng.randrange(4), wake=rng.random() < 0.5)


def some_frame(rng, framing):
    grants, start = [], 0
    for _ in range(rng.randrange(5)):
        grants.append(some_grant(rng, framing, start))
        start += framing.burst_ticks(grants[-1]) // 128 * 128 + 1280
    ploams = [some_ploam(framing, "down")] * rng.randint(0, min(3, framing.max_ploams))
    pon_id = 0 if isinstance(framing, GtcFraming) else rng.getrandbits(32)
    return DownFrame(rng.randrange(framing.counter_modulus), ploams, grants, some_fragments(rng, framing, 900), pon_id)


def some_burst(rng, framing, grant):
    filled = [
        FilledAllocation(some_fragments(rng, framing, room), 48 * rng.randrange(128) if dbru else None)
        for _, room, dbru in grant.allocations
    ]
    return UpBurst(rng.randrange(254), filled, some_ploam(framing, "up") if grant.ploam else None, rng.random() < 0.5)
