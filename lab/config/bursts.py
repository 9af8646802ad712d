"""Plans the burst profiles and the burst receiver of one upstream rate."""

from ...odn.settings import BurstReceiver
from ...olt.settings import BurstProfile, Upstream
from ...protocol import pmd
from ...protocol.standards import Standard
from .network_model import Bursts, BurstShape
from .place import Place

_G_PON_PATTERN = bytes.fromhex("aa")
_G_PON_DELIMITER = bytes.fromhex("ab5983")
_G_PON_MOST_GUARD_BITS = 255
_G_PON_MOST_OVERHEAD_BITS = 1024
_XGTC_PATTERN = bytes.fromhex("bb521e26")
_XGTC_DELIMITERS = {True: bytes.fromhex("4bde1b90"), False: bytes.fromhex("a37670c9")}  # with and without FEC
_ROLES = ("ranging_profile", "strong_profile", "weak_profile")


def plan_upstream(bursts: Bursts, optics: pmd.Optics, place: Place) -> tuple[Upstream, BurstReceiver]:
    continuous = optics.standard is Standard.PTP_WDM  # it has no bursts, and nothing reads these figures
    overhead = pmd.burst_overhead(1 if continuous else optics.up.ticks_per_bit, optics.standard)
    guard_bits = overhead.guard_bits if bursts.guard_bits is None else bursts.guard_bits
    acquisition_bits = overhead.acquisition_bits if bursts.acquisition_bits is None else bursts.acquisition_bits
    profiles, places = zip(*_profiles(bursts, optics, overhead, place), strict=True)

    last = len(profiles) - 1
    roles = {"on": (0, 2, 2), "off": (0, 1, 1)}.get(bursts.upstream_fec or "", (0, min(1, last), min(2, last)))
    roles = dict(zip(_ROLES, roles, strict=True)) | bursts.given(*_ROLES)
    for key, index in roles.items():
        if index > last:
            raise (place / key).refusal(f"there is no burst profile {index}; allowed: 0 to {last}")
    upstream = Upstream(optics, guard_bits, profiles, **roles)
    if optics.standard is Standard.G_PON:
        _check_g_pon(upstream, place, places)

    (place / "guard_bits").warn(*pmd.check_guard(overhead, guard_bits))
    for profile, its_place in zip(profiles, places, strict=True):
        its_place.warn(*pmd.check_preamble(acquisition_bits, profile.preamble_bits))
        for key, pattern in ("preamble", profile.preamble), ("delimiter", profile.delimiter):
            (place / key).warn(*pmd.check_balance(key, pattern))
        if not profile.delimiter:
            (place / "delimiter").warn("without a delimiter no burst can be found")
    return upstream, BurstReceiver(optics.up, acquisition_bits)


def _profiles(
    bursts: Bursts, optics: pmd.Optics, overhead: pmd.BurstOverhead, place: Place
) -> list[tuple[BurstProfile, Place]]:
    """By default: a long one for ranging, and a short one each without and with FEC."""
    g_pon = optics.standard is Standard.G_PON
    nominal_bits = overhead.preamble_bits
    if g_pon:  # the announced delimiter is always 3 bytes, and takes what it lacks from the preamble
        left_bits = overhead.preamble_bits + overhead.delimiter_bits - 8 * len(_G_PON_DELIMITER)
        nominal_bits = max(left_bits, -(-overhead.acquisition_bits // 8) * 8)
    short_bits = nominal_bits if bursts.preamble_bits is None else bursts.preamble_bits

    def profile(shape: BurstShape, bits: int, fec: bool, its_place: Place) -> tuple[BurstProfile, Place]:
        most_repeats = 31 if overhead is pmd.burst_overhead(4) else 255  # 5 bits at 2.5 Gbit/s, else 8
        pattern = shape.preamble or bursts.preamble
        if pattern is None:
            pattern = _G_PON_PATTERN if g_pon else _XGTC_PATTERN * (1 if bits // 32 <= most_repeats else 2)
        if (repeats := bits // (8 * len(pattern))) > most_repeats:
            most_bits = 8 * len(pattern) * most_repeats
            if bits not in (shape.preamble_bits, bursts.preamble_bits, bursts.ranging_preamble_bits):
                repeats = most_repeats  # a default gives way to a short pattern
            else:
                raise its_place.refusal(f"must be at most {most_bits} bits with this pattern")
        delimiters = (shape.delimiter, bursts.delimiter, _G_PON_DELIMITER if g_pon else _XGTC_DELIMITERS[fec])
        return BurstProfile(pattern, repeats, next(one for one in delimiters if one is not None), fec), its_place

    if bursts.burst_profiles:
        return [
            profile(
                its, its.given("preamble_bits").get("preamble_bits", short_bits), its.fec, place / "burst_profiles" / n
            )
            for n, its in enumerate(bursts.burst_profiles)
        ]
    long_bits = bursts.ranging_preamble_bits
    long_place = place / ("preamble_bits" if long_bits is None else "ranging_preamble_bits")
    long_bits = max(2 * nominal_bits, short_bits) if long_bits is None else long_bits
    return [
        profile(bursts, long_bits, not g_pon and bursts.upstream_fec != "off", long_place),
        profile(bursts, short_bits, False, place / "preamble_bits"),
        profile(bursts, short_bits, True, place / "preamble_bits"),
    ]


def _check_g_pon(upstream: Upstream, place: Place, places: tuple[Place, ...]) -> None:
    """What Upstream_Overhead and Extended_Burst_Length cannot say."""
    if upstream.guard_bits > _G_PON_MOST_GUARD_BITS:
        raise (place / "guard_bits").refusal(f"must be at most {_G_PON_MOST_GUARD_BITS} in g-pon")
    ranging, strong = upstream.profiles[upstream.ranging_profile], upstream.profiles[upstream.strong_profile]
    for index, (profile, its_place) in enumerate(zip(upstream.profiles, places, strict=True)):
        shape_place = its_place if "burst_profiles" in its_place.path else place
        if len(profile.preamble) != len(_G_PON_PATTERN):
            raise (shape_place / "preamble").refusal("must be one byte in g-pon, such as aa")
        if len(profile.delimiter) != len(_G_PON_DELIMITER):
            raise (shape_place / "delimiter").refusal("must be three bytes in g-pon, such as ab5983")
        if (profile.preamble, profile.delimiter) != (ranging.preamble, ranging.delimiter):
            raise its_place.refusal("g-pon has one preamble pattern and one delimiter for all profiles")
        if index != upstream.ranging_profile and profile.preamble_bits != strong.preamble_bits:
            raise its_place.refusal("g-pon has two preamble lengths: one for ranging, and one for all other profiles")
        if upstream.guard_bits + profile.preamble_bits + 8 * len(profile.delimiter) > _G_PON_MOST_OVERHEAD_BITS:
            raise its_place.refusal(f"guard, preamble and delimiter exceed g-pon's {_G_PON_MOST_OVERHEAD_BITS} bits")
