"""Random networks of one port that keep within every limit of their class."""

import json
from contextlib import suppress
from functools import cache
from random import Random

from ....protocol import pmd
from ....protocol.errors import ConfigError
from ....protocol.json_types import JsonObject
from ....protocol.pmd import tables
from ....protocol.pmd.links import RATE_PAIRS_MBPS
from ....protocol.standards import Standard
from ..target import DEFAULT_NETWORK, Target

_SMALL_PROFILE = "fuzz-onu.yaml"
_SHIPPED_PROFILES = ("bridge", "four-port", "veip-gateway")
_MAX_ATTEMPTS = 200


def draw_network(rng: Random, standard: Standard) -> Target:
    """Draw until the planner has neither an error nor a warning, so that it alone knows the limits."""
    for _ in range(_MAX_ATTEMPTS):
        with suppress(ConfigError):
            target = Target(json.dumps({"ports": [_draw_port(rng, standard)]}), _profiles())
            if not target.plan.warnings:
                return target
    raise RuntimeError(f"{_MAX_ATTEMPTS} random {standard} networks in a row broke a limit")


@cache
def _profiles() -> tuple[tuple[str, str], ...]:
    return ((_SMALL_PROFILE, DEFAULT_NETWORK.with_name(_SMALL_PROFILE).read_text("utf-8")),)


def some_of(rng: Random, share: float, /, **keys: object) -> JsonObject:
    """Keep each key with this probability. The others are left to their defaults."""
    return {key: value for key, value in keys.items() if rng.random() < share}


def _within(rng: Random, low: float, high: float) -> float:
    """Draw from a range, half the time one of its ends."""
    return rng.choice((low, high)) if rng.random() < 0.5 else round(rng.uniform(low, high), 1)


def _draw_port(rng: Random, standard: Standard) -> JsonObject:
    port: JsonObject = {"standard": standard.value}
    port |= some_of(
        rng,
        0.2,
        differential_km=40,
        admission="serial",
        supervise_every=rng.choice(("300ms", "2s")),
        popup_for=rng.choice(("20ms", "400ms")),
        encryption=False,
        rekey_every="5s",
        omci=some_of(rng, 0.7, extended=True, audit_every="10s", timeout="300ms"),
    )
    if standard.spec.tdm:
        intervals = some_of(
            rng, 0.5, low_power=rng.choice(("30ms", "2s")), aware="4ms", receiver_off="15ms", hold="80ms"
        )
        saving = {"mode": rng.choice(standard.spec.sleep_modes), **intervals}
        port |= some_of(rng, 0.25, power_saving=saving, type_b={"extra_km": rng.choice((0, 0, -0.5))})
        port |= some_of(rng, 0.15, mutual_authentication={"psk": rng.randbytes(16).hex()})
    if standard is Standard.G_PON:
        port |= some_of(rng, 0.3, power_levelling=True, popup=rng.choice(("broadcast", "off")), upstream_fec="on")
    if standard.spec.tunable:
        port |= some_of(rng, 0.3, channels=rng.randint(4, 8), protect_all=True)
        port |= some_of(rng, 0.1, spacing_ghz=rng.choice((50, 200)), cyclic=True)
    if standard is Standard.NG_PON2:
        port |= some_of(rng, 0.2, link_type="B", discovery="amcc", balance_every="3s")
    if standard is Standard.PTP_WDM:
        port |= some_of(rng, 0.4, rate_class=rng.randint(1, 4), amcc=rng.choice(list(pmd.AMCC_KINDS)))

    optics = _draw_optics(rng, standard, port)
    port["class"] = optics.odn_class
    if standard in (Standard.G_PON, Standard.NG_PON2):
        port |= {"downstream_gbps": optics.down.rate_mbps / 1000, "upstream_gbps": optics.up.rate_mbps / 1000}
    port |= some_of(rng, 0.3, launch_dbm=_within(rng, optics.down.launch_min_dbm, optics.down.launch_max_dbm))
    count = rng.choice((2, 3, 4, 4, 6) if standard is Standard.NG_PON2 else (1, 2, 2, 3, 4))
    port["onus"] = [_draw_onu(rng, optics, port) for _ in range(count)]
    return port


def _draw_optics(rng: Random, standard: Standard, port: JsonObject) -> pmd.Optics:
    """Draw a class and a pair of rates that go with the port's other keys, half the time the usual ones."""
    has_rates = standard in (Standard.G_PON, Standard.NG_PON2)
    rates_mbps = rng.choice(RATE_PAIRS_MBPS[standard]) if has_rates and rng.random() < 0.4 else (None, None)
    classes: list[str | None] = [None] if rng.random() < 0.4 else rng.sample(list(tables.LOSS_RANGES_DB), 6)
    for odn_class in classes:
        with suppress(ConfigError):
            return pmd.optics(
                standard,
                odn_class,
                *rates_mbps,
                levelling=port.get("power_levelling", False),
                link_type=port.get("link_type", "A"),
                channels=port.get("channels", 4),
                differential_km=port.get("differential_km", 20),
                rate_class=port.get("rate_class"),
            )
    raise ConfigError("none of these classes has such a port")


def _draw_onu(rng: Random, optics: pmd.Optics, port: JsonObject) -> JsonObject:
    standard = optics.standard
    onu: JsonObject = {
        "count": 1,
        "profile": _SMALL_PROFILE if rng.random() < 0.9 else rng.choice(_SHIPPED_PROFILES),
        "distance_km": _within(rng, 0, optics.differential_km),
        "loss_db": _within(rng, optics.loss_min_db, optics.loss_max_db),
    }
    if standard is Standard.XGS_PON and rng.random() < 0.2:
        onu["standard"] = Standard.XG_PON.value
    else:
        onu |= some_of(rng, 0.3, launch_dbm=_within(rng, optics.up.launch_min_dbm, optics.up.launch_max_dbm))
    if "admission" in port:
        onu |= some_of(rng, 0.2, admitted=False)
    if standard.spec.tunable:
        onu |= some_of(rng, 0.3, tuning_class=rng.choice((1, 1, 3)))
        onu |= some_of(rng, 0.1, calibration=rng.choice(("loose", "none")), protection_channel=rng.randint(1, 4))
    return onu
