import dataclasses
from pathlib import Path

import pytest

from ponemu.lab.config import load_network, network_model, omci_model, onu_model
from ponemu.lab.config.additions import plan_onu
from ponemu.lab.config.shipped import shipped
from ponemu.lab.config.values import Model
from ponemu.olt.settings import Credential
from ponemu.protocol.errors import ConfigError, NotFoundError
from ponemu.protocol.sim.clock import MILLISECOND, SECOND


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def load(text):
        (tmp_path / "n.yaml").write_text(text, encoding="utf-8")
        return load_network("n.yaml")

    return load


def one_port(standard, port="", onu="count: 1"):
    """The port's keys are on line 3 and the ONU's on line 4."""
    return f"ports: [{{\n  standard: {standard},\n  {port}{',' * bool(port)}\n  onus: [{{{onu}}}]}}]\n"


def up_loss_db(onu):
    return onu.drop.path.loss_db(onu.drop.optics.up.wavelength_nm)


@pytest.mark.parametrize(
    ("standard", "odn_class", "rates", "loss_db", "launch_dbm", "fec"),
    [
        ("g-pon", "B+", (2488.32, 1244.16), 20.5, 2.75, False),
        ("xg-pon", "N1", (9953.28, 2488.32), 21.5, 4.5, True),
        ("xgs-pon", "N1", (9953.28, 9953.28), 21.5, 6.5, True),
        ("ng-pon2", "N1", (9953.28, 9953.28), 21.5, 6.5, True),
        ("ptp-wdm", "N1", (9953.28, 9953.28), 21.5, 5.5, False),
    ],
)
def test_defaults(standard, odn_class, rates, loss_db, launch_dbm, fec):
    plan = load_network({"ports": [{"standard": standard, "onus": [{"count": 40}]}]})
    port, onu = plan.ports[0].olt, plan.onus[-1]
    assert (port.optics.odn_class, port.optics.down.rate_mbps, port.optics.up.rate_mbps) == (odn_class, *rates)
    assert (port.supervise_every, port.downstream_fec, port.admission.by) == (SECOND, fec, "open")
    assert (onu.drop.path.length_km, onu.onu.launch_dbm, onu.drop.name) == (10, launch_dbm, "OPEN00000028")
    assert up_loss_db(onu) == pytest.approx(loss_db)
    assert onu.drop.path.loss_db(port.optics.down.wavelength_nm) == pytest.approx(loss_db)
    assert plan.warnings == ()


def test_tunable_defaults(load):
    plan = load(one_port("ng-pon2", onu="count: 6"))
    channels, laser = plan.ports[0].olt.wavelengths.plan, plan.onus[0].onu.tunable
    assert (channels.channels, channels.spacing_ghz) == (4, 100)
    assert (laser.tuning_class, laser.calibration, laser.width_ghz) == (2, "sufficient", 14)
    assert [onu.onu.tunable.first_channel for onu in plan.onus] == [1, 2, 3, 4, 1, 2]
    assert plan.ports[0].olt.known[b"OPEN\0\0\0\1"].tuning_class == 2
    narrow = load(one_port("ng-pon2", onu="count: 3, tunable_channels: [2, 4]")).onus
    assert [(onu.onu.tunable.first_channel, onu.onu.tunable.reachable) for onu in narrow[1:]] == [
        (4, (2, 4)),
        (2, (2, 4)),
    ]
    point_to_point = load(one_port("ptp-wdm", onu="count: 6"))
    assert [onu.onu.tunable.first_channel for onu in point_to_point.onus] == [1, 2, 3, 4, 5, 6]
    assert load(one_port("ng-pon2", onu="count: 1, tuning_time: 300ms")).onus[0].onu.tunable.tuning_class == 3


def test_counts_and_ranges(load):
    plan = load("""
        ports:
          - {standard: xgs-pon, count: 2, onus: [{count: 3, distance_km: [1, 20], launch_dbm: [8, 5]}]}
          - {standard: g-pon, onus: [{serial: OPEN00000002}, {serial: HWTC000000FF, count: 2, loss_db: 15}]}
    """)
    assert [onu.drop.name[-3:] for onu in plan.onus] == ["001", "003", "004", "005", "006", "007", "002", "0FF", "100"]
    assert [onu.drop.port for onu in plan.onus] == [0, 0, 0, 1, 1, 1, 2, 2, 2]
    assert [(onu.drop.path.length_km, onu.onu.launch_dbm) for onu in plan.onus[3:6]] == [(1, 8), (10.5, 6.5), (20, 5)]
    assert plan.onus[0].drop.path.elements[0] is not plan.onus[3].drop.path.elements[0]


def test_loss_overrides_split_and_distance(load):
    assert up_loss_db(load(one_port("g-pon", "split: 32")).onus[0]) == pytest.approx(17.5 + 3.4)
    assert up_loss_db(load(one_port("g-pon", "split: 32", "count: 1, loss_db: 14")).onus[0]) == 14


def test_the_ranging_window_reaches_the_farthest_onu(load):
    port = load(one_port("g-pon", "class: c+", "count: 2, distance_km: [30, 45], loss_db: 30")).ports[0].olt
    assert (port.min_distance_km, port.max_distance_km, port.downstream_fec) == (25, 45, True)


@pytest.mark.parametrize(("standard", "total_bits"), [("g-pon", 96), ("xg-pon", 256), ("xgs-pon", 512 + 1280 + 32)])
def test_bursts_in_service_have_the_standard_overhead(load, standard, total_bits):
    (upstream,) = load(one_port(standard)).ports[0].olt.upstreams
    ranging, strong, weak = upstream.profiles
    assert upstream.guard_bits + strong.preamble_bits + 8 * len(strong.delimiter) == total_bits
    assert ranging.preamble_bits > strong.preamble_bits
    assert (strong.fec, weak.fec) == (False, True)


def test_burst_settings(load):
    (worst,) = load(one_port("xg-pon", "preamble_bits: 1856, upstream_fec: on")).ports[0].olt.upstreams
    assert (worst.profiles[1].preamble_bits, worst.profiles[1].preamble_repeat) == (1856, 29)
    assert worst.profiles[worst.strong_profile].fec
    listed = "burst_profiles: [{preamble: aaaa, preamble_bits: 2000, fec: yes}, {delimiter: a56679e0}]"
    (own,) = load(one_port("xgs-pon", listed)).ports[0].olt.upstreams
    assert (own.profiles[0].preamble_repeat, own.profiles[1].delimiter.hex(), own.weak_profile) == (125, "a56679e0", 1)


@pytest.mark.parametrize(
    ("standard", "port", "onu"),
    [("xgs-pon", "", "standard: xg-pon"), ("ng-pon2", "", "upstream_gbps: 2.5"), ("xgs-pon", "dual_rate: true", "")],
)
def test_a_second_upstream_rate(load, standard, port, onu):
    planned = load(one_port(standard, port, f"count: 1, {onu}")).ports[0]
    assert [upstream.optics.up.rate_mbps for upstream in planned.olt.upstreams] == [9953.28, 2488.32]
    assert [receiver.link.rate_mbps for receiver in planned.head.receivers] == [9953.28, 2488.32]


def test_a_secret_is_text_or_hex_by_its_key(load):
    plan = load("""
        ports:
          - standard: g-pon
            admission: password
            onus:
              - {serial: PONE00000001, password: 0123456789}
              - {serial: PONE00000002, password_hex: 0123456789}
              - {serial: PONE00000003, admitted: no}
    """)
    assert plan.ports[0].olt.admission.admitted == (
        Credential(b"PONE\0\0\0\1", b"0123456789"),
        Credential(b"PONE\0\0\0\2", bytes.fromhex("0123456789") + bytes(5)),
    )
    listed = load(
        one_port("xgs-pon", "admission: {by: registration_id, admitted: [{registration_id: x}, ABCD00000001]}")
    )
    assert listed.ports[0].olt.admission.admitted == (Credential(None, b"x" + bytes(35)), Credential(b"ABCD\0\0\0\1"))


def test_settings_reach_the_cores(load):
    port = (
        "rekey_every: never, popup: off, power_levelling: {low_dbm: -24}, omci: {timeout: 20ms, omcc_versions: [0xa0]}"
    )
    plan = load(one_port("g-pon", port, "count: 1, timers: {to2: 50ms}, mode_launch_dbm: [2, 0, -3], external: true"))
    olt, onu = plan.ports[0].olt, plan.onus[0]
    assert (olt.rekey_every, olt.popup, olt.levelling.high_dbm, olt.levelling.low_dbm) == (None, "off", None, -24)
    assert (olt.omci.timeout_s, olt.omci.omcc_versions) == (0.02, (0xA0,))
    assert (onu.onu.timers.to2, onu.onu.levelling, onu.onu.launch_dbm) == (50 * MILLISECOND, True, 2)
    assert onu.external


def test_ports_of_different_standards_share_a_tree(load):
    text = """
        odns:
          street: [{kind: coexistence}, {kind: fibre, length_km: 5}, {kind: splitter, ways: 32, onus: rest}]
        ports:
          - {standard: g-pon, odn: street, onus: [{count: 1}]}
          - {standard: xgs-pon, odn: street, onus: [{count: 1, distance_km: 7}]}
    """
    old, new = (onu.drop.path for onu in load(text).onus)
    assert old.elements[:3] == new.elements[:3]
    assert (old.length_km, new.length_km) == (5, 7)
    with pytest.raises(ConfigError, match=r"line 6: ports\[1\].odn: another port already uses the wavelengths"):
        load(text.replace("g-pon", "xg-pon"))
    with pytest.raises(ConfigError, match=r"line 3: odns.street\[1\].length_km: must be at least 0"):
        load(text.replace("length_km: 5", "length_km: -5"))


@pytest.mark.parametrize(
    ("standard", "port", "onu", "words"),
    [
        ("g-pon", "", "count: 3, loss_db: 29", "OPEN00000001: path loss of 29.0 dB is over the class B+ maximum of 28"),
        ("xgs-pon", "", "count: 1, loss_db: 5", "under the class N1 minimum of 14"),
        ("g-pon", "", "count: 2, loss_db: [12, 28]", "differential loss of 16.0 dB"),
        ("g-pon", "", "count: 1, distance_km: 25", "physical reach of 20 km"),
        ("g-pon", "", "count: 1, distance_km: 61", "logical reach of 60 km"),
        ("g-pon", "class: C+", "count: 2, distance_km: [1, 30]", "differential reach of 29.0 km"),
        ("g-pon", "max_distance_km: 5", "count: 1", "beyond the port's max_distance_km"),
        ("g-pon", "", "count: 1, launch_dbm: 9", "launch power of +9 dBm"),
        ("g-pon", "launch_dbm: 9", "count: 1", "launch power of +9 dBm"),
        ("g-pon", "class: B, power_levelling: {high_dbm: -10, low_dbm: -25}", "count: 1", "R1"),
        ("g-pon", "class: B, power_levelling: {high_dbm: -14, low_dbm: -28}", "count: 1", "R2"),
        ("g-pon", "class: B, power_levelling: {high_dbm: -16.5, low_dbm: -23.5}", "count: 1", "R3"),
        ("g-pon", "guard_bits: 8", "count: 1", "guard time of 8 bits"),
        ("xg-pon", "preamble_bits: 64", "count: 1", "preamble of 64 bits is shorter"),
        ("g-pon", "", "count: 255", "254 ONU-IDs"),
        ("g-pon", "", "count: 1, response_time: 40us", "40us is outside 35 ±1"),
        ("ng-pon2", "spacing_ghz: 50", "count: 1, laser_width_ghz: 35", "spectral excursion of ±12.5 GHz"),
    ],
)
def test_a_broken_limit_is_named_and_the_network_still_loads(load, standard, port, onu, words):
    warnings = load(one_port(standard, port, onu)).warnings
    assert [warning for warning in warnings if words in warning and warning.startswith("n.yaml, line ")]
    assert len(warnings) <= 3


@pytest.mark.parametrize(
    ("standard", "port", "onu", "line", "words"),
    [
        ("g-pon", "class: N1", "count: 1", 3, "allowed: A, B, C, B+"),
        ("g-pon", "upstream_gbps: 10", "count: 1", 3, "has no rates"),
        ("g-pon", "channels: 4", "count: 1", 3, "means nothing for g-pon; it is for ng-pon2, ptp-wdm"),
        ("xgs-pon", "power_levelling: true", "count: 1", 3, "it is for g-pon"),
        ("g-pon", "power_levelling: {high_dbm: -25, low_dbm: -14}", "count: 1", 3, "must be above low_dbm"),
        ("g-pon", "split: 4", "count: 5", 3, "too few outputs for 5 ONUs"),
        ("g-pon", "delimiter: ab59", "count: 1", 3, "three bytes"),
        ("g-pon", "preamble_bits: 2000", "count: 1", 3, "1024 bits"),
        ("xg-pon", "preamble_bits: 4000", "count: 1", 3, "at most 1984 bits"),
        ("xg-pon", "weak_profile: 3", "count: 1", 3, "no burst profile 3"),
        ("xg-pon", "downstream_fec: off", "count: 1", 3, "always true"),
        ("g-pon", "supervise_every: 0", "count: 1", 3, "at least one frame"),
        ("g-pon", "min_distance_km: 9, max_distance_km: 3", "count: 1", 3, "at most max_distance_km"),
        ("ng-pon2", "channels: 9", "count: 1", 3, "allowed: 4, 5, 6, 7, 8"),
        ("ng-pon2", "band: shared", "count: 1", 3, "allowed: wide"),
        ("ng-pon2", "class: E2", "count: 1", 3, "link type A"),
        ("g-pon", "", "distance_km: 1", 4, "needs a serial"),
        ("g-pon", "", "count: 1, distance_km: -1", 4, "distance_km: must be at least 0"),
        ("g-pon", "", "count: 2, distance_km: [0,5, 20]", 4, "decimal comma"),
        ("g-pon", "", "count: 1000000000", 4, "at most 65536"),
        ("g-pon", "", "count: 1, standard: xg-pon", 4, "cannot work on a port of g-pon"),
        ("g-pon", "class: B", "count: 1, upstream_gbps: 0.622", 4, "receives only 1.24416"),
        ("g-pon", "", "count: 1, password: '31323334353637383930'", 4, "write password_hex"),
        ("g-pon", "", "count: 1, password: a, password_hex: 61", 4, "together with password"),
        ("g-pon", "", "count: 1, password: café", 4, "must be ASCII"),
        ("g-pon", "admission: ", "count: 1", 3, "not an empty value"),
        ("g-pon", "", "count: 1, admitted: false", 4, "admits every ONU"),
        ("g-pon", "", "count: 1, profile: nothing", 4, "no such file"),
        ("g-pon", "", "serial: PONE00000001}, {serial: 504f4e4500000001", 4, "PONE00000001 is repeated"),
        ("g-pon", "count: 2", "serial: PONE00000001", 4, "repeated on each of the 2 ports"),
        ("g-pon", "", "serial: PONEFFFFFFFF, count: 2", 4, "do not fit"),
        ("ng-pon2", "", "count: 1, channel: 5", 4, "allowed: 1 to 4"),
        ("ng-pon2", "", "count: 1, channel: 2, protection_channel: 2", 4, "must differ"),
        ("ng-pon2", "", "count: 1, tuning_class: 2, tuning_time: 1s", 4, "tuning class 2 takes 10us to 25ms"),
        ("g-pon", f"count: 999, admission: {{by: serial, admitted: {['PONE00000001'] * 200}}}", "count: 1", 1, "limit"),
        ("g-pon", "count: 1000", "count: 1000", 1, "over the limit of 65,536"),
    ],
)
def test_what_is_meaningless_is_refused_at_its_line(load, standard, port, onu, line, words):
    with pytest.raises(ConfigError) as caught:
        load(one_port(standard, port, onu))
    assert str(caught.value).startswith(f"n.yaml, line {line}: ports[0]")
    assert words in str(caught.value)


def test_a_later_version_is_named_as_such(load):
    with pytest.raises(ConfigError, match="line 2: version: this ponemu reads only version 1"):
        load("olts: []\nversion: 2")


def test_one_more_onu(load):
    plan = load(one_port("xgs-pon", "split: 8"))
    taken = {plan.onus[0].drop.name}
    added, _ = plan_onu(plan, 0, {"distance_km": 3}, taken)
    assert (added.drop.name, added.drop.path.length_km) == ("OPEN00000002", 3)
    assert added.drop.path.elements[:2] == plan.onus[0].drop.path.elements[:2]
    assert dataclasses.replace(added.onu, serial=plan.onus[0].onu.serial) == plan.onus[0].onu
    with pytest.raises(ConfigError, match="already in use"):
        plan_onu(plan, 0, {"serial": "open00000001"}, taken)
    with pytest.raises(ConfigError, match="dual_rate"):
        plan_onu(plan, 0, {"standard": "xg-pon"}, taken)
    with pytest.raises(NotFoundError):
        plan_onu(plan, 1, {}, taken)


@pytest.mark.parametrize("name", shipped("networks"))
def test_shipped_networks_break_no_limit(name):
    plan = load_network(name, seed=5)
    assert (plan.warnings, plan.seed, plan.name) == ((), 5, name)


DOCS = (Path(__file__).parents[3] / "docs" / "reference" / "configuration.md").read_text(encoding="utf-8")


def test_every_key_is_documented():
    models = {
        item for module in (network_model, onu_model, omci_model) for item in vars(module).values() if is_model(item)
    }
    keys = {field.alias or name for model in models for name, field in model.model_fields.items()}
    assert len(keys) > 90
    assert sorted(key for key in keys if f"`{key}`" not in DOCS) == []


def test_the_documented_example_loads_without_a_warning(load):
    plan = load(DOCS.split("```yaml")[1].split("```")[0])
    assert (len(plan.onus), len(plan.scenario), plan.warnings) == (32, 2, ())


def is_model(item):
    return isinstance(item, type) and issubclass(item, Model)
