"""Plans the burst profiles and the burst receiver of one upstream rate."""

from ...odn.settings import BurstReceiver
from ...olt.settings import BurstProfile, Upstream
from ...protocol import pmd
from .network_model import Bursts, BurstShape
from .place import Place

_G_PON_PATTERN = bytes.fromhex("aa")
_G_PON_DELIMITER = bytes.fromhex("ab5983")
_G_PON_MAX_GUARD_BITS = 255
_G_PON_MAX_OVERHEAD_BITS = 1024
_XGTC_PATTERN = bytes.fromhex("bb521e26")
_XGTC_DELIMITERS = {True: bytes.fromhex("4bde1b90"), False: bytes.fromhex("a37670c9")}  # with and without FEC
_ROLES = ("ranging_profile", "strong_profile", "weak_profile")


def plan_upstream(bursts: Bursts, optics: pmd.Optics, place: Place) -> tuple[Upstream, BurstReceiver]:
    """Return what the OLT announces for one upstream rate, and what its receiver needs."""
    continuous = not optics.standard.spec.tdm  # it has no bursts, and nothing reads these figures
    overhead = pmd.burst_overhead(1 if continuous else optics.up.ticks_per_bit, optics.standard)
    guard_bits = overhead.guard_bits if bursts.guard_bits is None else bursts.guard_bits
    acquisition_bits = overhead.acquisition_bits if bursts.acquisition_bits is None else bursts.acquisition_bits
    profiles, places = zip(*_profiles(bursts, optics, overhead, place), strict=True)

    last = len(profiles) - 1
    roles = _default_roles(bursts, last) | bursts.given(*_ROLES)
    for key, index in roles.items():
        if index > last:
            raise (place / key).error(f"there is no burst profile {index}; allowed: 0 to {last}")
    upstream = Upstream(optics, guard_bits, profiles, **roles)
    if optics.standard.spec.tc_layer == "gtc":
        _check_g_pon(upstream, place, places)

    (place / "guard_bits").warn(*pmd.check_guard(overhead, guard_bits))
    for profile, its_place in zip(profiles, places, strict=True):
        its_place.warn(*pmd.check_preamble(acquisition_bits, profile.preamble_bits))
        for key, pattern in ("preamble", profile.preamble), ("delimiter", profile.delimiter):
            (place / key).warn(*pmd.check_balance(key, pattern))
        if not profile.delimiter:
            (place / "delimiter").warn("without a delimiter no burst can be found")
    return upstream, BurstReceiver(optics.up, acquisition_bits, short_guard=guard_bits < overhead.min_guard_bits)


def _default_roles(bursts: Bursts, last: int) -> dict[str, int]:
    """Return which burst profile serves whom. Of the default profiles, 1 has no FEC and 2 has."""
    strong = 2 if bursts.upstream_fec == "on" else 1
    weak = 1 if bursts.upstream_fec == "off" else 2
    return {"ranging_profile": 0, "strong_profile": min(strong, last), "weak_profile": min(weak, last)}


def _profiles(
    bursts: Bursts, optics: pmd.Optics, overhead: pmd.BurstOverhead, place: Place
) -> list[tuple[BurstProfile, Place]]:
    """Return each burst profile with its place. By default: a long one, and a short one without and with FEC."""
    g_pon = optics.standard.spec.tc_layer == "gtc"
    nominal_bits = overhead.preamble_bits
    if g_pon:  # the announced delimiter is always 3 bytes, and takes what it lacks from the preamble
        left_bits = overhead.preamble_bits + overhead.delimiter_bits - 8 * len(_G_PON_DELIMITER)
        nominal_bits = max(left_bits, -(-overhead.acquisition_bits // 8) * 8)
    short_bits = nominal_bits if bursts.preamble_bits is None else bursts.preamble_bits

    def profile(shape: BurstShape, bits: int, fec: bool, its_place: Place) -> tuple[BurstProfile, Place]:
        max_repeats = 31 if overhead is pmd.burst_overhead(4) else 255  # 5 bits at 2.5 Gbit/s, else 8
        pattern = shape.preamble or bursts.preamble
        if pattern is None and g_pon:
            pattern = _G_PON_PATTERN
        elif pattern is None:
            pattern = _XGTC_PATTERN if bits // 32 <= max_repeats else 2 * _XGTC_PATTERN
        repeats = bits // (8 * len(pattern))
        if repeats > max_repeats:
            if bits in (shape.preamble_bits, bursts.preamble_bits, bursts.ranging_preamble_bits):
                raise its_place.error(f"must be at most {8 * len(pattern) * max_repeats} bits with this pattern")
            repeats = max_repeats  # a default length is cut to what a short pattern allows
        delimiters = (shape.delimiter, bursts.delimiter, _G_PON_DELIMITER if g_pon else _XGTC_DELIMITERS[fec])
        return BurstProfile(pattern, repeats, next(one for one in delimiters if one is not None), fec), its_place

    if bursts.burst_profiles:
        listed = []
        for index, shape in enumerate(bursts.burst_profiles):
            bits = short_bits if shape.preamble_bits is None else shape.preamble_bits
            listed.append(profile(shape, bits, shape.fec, place / "burst_profiles" / index))
        return listed
    long_bits = bursts.ranging_preamble_bits
    long_place = place / ("preamble_bits" if long_bits is None else "ranging_preamble_bits")
    if long_bits is None:
        long_bits = max(2 * nominal_bits, short_bits)
    return [
        profile(bursts, long_bits, not g_pon and bursts.upstream_fec != "off", long_place),
        profile(bursts, short_bits, False, place / "preamble_bits"),
        profile(bursts, short_bits, True, place / "preamble_bits"),
    ]


def _check_g_pon(upstream: Upstream, place: Place, places: tuple[Place, ...]) -> None:
    """Refuse what Upstream_Overhead and Extended_Burst_Length cannot announce."""
    if upstream.guard_bits > _G_PON_MAX_GUARD_BITS:
        raise (place / "guard_bits").error(f"must be at most {_G_PON_MAX_GUARD_BITS} in g-pon")
    ranging = upstream.profiles[upstream.ranging_profile]
    strong = upstream.profiles[upstream.strong_profile]
    for index, (profile, its_place) in enumerate(zip(upstream.profiles, places, strict=True)):
        shape_place = its_place if "burst_profiles" in its_place.path else place
        if len(profile.preamble) != len(_G_PON_PATTERN):
            raise (shape_place / "preamble").error("must be one byte in g-pon, such as aa")
        if len(profile.delimiter) != len(_G_PON_DELIMITER):
            raise (shape_place / "delimiter").error("must be three bytes in g-pon, such as ab5983")
        if (profile.preamble, profile.delimiter) != (ranging.preamble, ranging.delimiter):
            raise its_place.error("g-pon has one preamble pattern and one delimiter for all profiles")
        if index != upstream.ranging_profile and profile.preamble_bits != strong.preamble_bits:
            raise its_place.error("g-pon has two preamble lengths: one for ranging, and one for all other profiles")
        if upstream.guard_bits + profile.preamble_bits + 8 * len(profile.delimiter) > _G_PON_MAX_OVERHEAD_BITS:
            raise its_place.error(f"guard, preamble and delimiter exceed g-pon's {_G_PON_MAX_OVERHEAD_BITS} bits")
