import math

import pytest

from ponemu.lab.config.elements import Chain, Tree
from ponemu.lab.config.reading import model_from_text
from ponemu.lab.config.values import Model
from ponemu.odn.elements import Amplifier, Fibre, Splitter
from ponemu.odn.tree import Feeder, Path, simple_path
from ponemu.protocol import pmd
from ponemu.protocol.errors import ConfigError
from ponemu.protocol.sim.clock import to_seconds

A, B, C = "PONE00000001", "PONE00000002", "PONE00000003"


class Holder(Model):
    odn: Chain


def tree(text):
    return Tree(model_from_text("odn:\n" + text, Holder, "net.yaml").odn)


STREETS = f"""
- {{kind: coexistence}}
- {{Kind: Fiber, length_km: 10, name: feeder}}
- kind: splitter
  ways: 4
  branches:
    - [{{kind: fibre, length_km: 2, name: north}}, {{kind: connector}}, {{kind: onu, serial: {A}}}]
    - [{{kind: splice}}, {{kind: splitter, ways: 2, onus: rest}}]
"""


@pytest.mark.parametrize("standard", ["g-pon", "xgs-pon", "ng-pon2", "ptp-wdm"])
def test_the_default_path_lies_in_the_middle_of_its_class(standard):
    optics = pmd.optics(standard)
    path = simple_path(Feeder(optics))
    assert path.length_km == 10
    for link in optics.down, optics.up:
        assert path.loss_db(link.wavelength_nm) == pytest.approx(optics.loss_mid_db)


def test_split_distance_and_fixed_loss():
    feeder = Feeder(pmd.optics("g-pon"))
    assert simple_path(feeder, 20, 64).loss_db(1310) == pytest.approx(21 + 6.8)
    fixed = simple_path(feeder, 20, 64, 12.5)
    assert fixed.transmit(2, 1310, True) == fixed.transmit(2, 1490, False) == (-10.5, 0)
    assert fixed.transmit(2, 1310, True, {feeder.fibre: 3}) == (-13.5, 0)
    assert to_seconds(fixed.delay_ticks(1310) + fixed.delay_ticks(1490)) == pytest.approx(195.9e-6, abs=0.05e-6)


def test_a_tree_adds_its_losses_and_shares_its_ancestors():
    plant = tree(STREETS)
    north, south = plant.path(A), plant.path(B, distance_km=15)
    assert north.loss_db(1310) == pytest.approx(1 + 12 * 0.34 + 7 + 0.5)
    assert south.loss_db(1550) == pytest.approx(1 + 15 * 0.19 + 7 + 0.05 + 3.5)
    for name, dark in ("feeder", [True, True]), ("north", [True, False]):
        cut = {plant.named[name]: math.inf}
        assert [path.transmit(0, 1310, True, cut)[0] == -math.inf for path in (north, south)] == dark


@pytest.mark.parametrize("cyclic", [False, True])
def test_an_awg_output_passes_only_its_own_frequencies(cyclic):
    plan = pmd.channel_plan(8)
    path = tree(f"- {{kind: awg, ways: 4, cyclic: {cyclic}, onus: [{A}, {B}]}}").path(B, plan=plan)
    assert path.routed_channels == ((2, 6) if cyclic else (2,))
    for centres_ghz in plan.down_ghz, plan.up_ghz:
        passed = [n for n, ghz in enumerate(centres_ghz, 1) if path.loss_db(pmd.to_nm(ghz)) < 30]
        assert tuple(passed) == path.routed_channels
    assert (path.loss_db(pmd.to_nm(plan.up_ghz[1] + 400)) < 7) == cyclic


def test_a_hybrid_plant_needs_10_db_less_for_256_onus():
    hybrid = tree("- {kind: splitter, ways: 8}\n- {kind: awg, ways: 32, onus: rest}")
    plan = pmd.ptp_channel_plan(32)
    assert 16 <= hybrid.path(A, plan=plan).loss_db(pmd.to_nm(plan.up_ghz[0])) <= 18
    assert 26 <= Splitter(256).loss_db(1550) <= 28


def test_a_reach_extender_gives_gain_up_to_its_limit_and_adds_noise():
    drop = Fibre(1)
    path = Path((Fibre(50, db_per_km=0.3), Amplifier(20, output_limit_dbm=5), Splitter(128), drop))
    assert path.transmit(4, 1490, False)[0] == pytest.approx(5 - 24.5 - 0.22)
    dbm, penalty_db = path.transmit(2, 1310, True)
    assert dbm == pytest.approx(2 - 0.34 - 24.5 + 20 - 15)
    assert 0.1 < penalty_db < 0.5
    assert path.transmit(2, 1310, True, {drop: 15})[1] == pmd.CLOSED_EYE_PENALTY_DB
    assert path.transmit(2, 1310, True, {drop: math.inf})[0] == -math.inf
    assert Amplifier(20, band_nm=(1260, 1360)).output_dbm(-10, 1490) == -10


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("- {kind: fibber}", "net.yaml.*2.*fibre"),
        ("- {kind: fibre}", "length_km is required"),
        ("- {kind: fibre, length_km: 1, type: G.999}", "G.652"),
        (f"- {{kind: splitter, ways: 1, onus: [{A}, {B}]}}", "too few"),
        ("- {kind: splitter, ways: 2, onus: [nonsense]}", "nonsense"),
        (f"- {{kind: onu, serial: {A}}}\n- {{kind: splice}}", "3.*nothing can follow"),
        (f"- {{kind: splitter, ways: 2, onus: [{A}, {A}]}}", "two places"),
        ("- {kind: splice, name: x}\n- {kind: splice, name: x}", "two elements named"),
        ("- {kind: splice}", "no place for"),
        ("- {kind: splitter, ways: 2, onus: rest}", "all 2 outputs"),
        ("- {kind: awg, ways: 4, onus: rest}", "only the channels of ng-pon2"),
        ("- {kind: fibre, length_km: 9}\n- {kind: splitter, ways: 4, onus: rest}", "9 km of fibre before it"),
    ],
)
def test_a_meaningless_tree_is_refused(text, message):
    with pytest.raises(ConfigError, match=message):
        plant = tree(text)
        for serial in A, B, C:
            plant.path(serial, distance_km=5)
