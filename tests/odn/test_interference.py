"""Crosstalk, collisions and overload, as a whole network shows them."""

import pytest
from pytest import approx
from support.networks import A, B, alarms, settled

from ponemu.lab import Lab
from ponemu.protocol import pmd


def test_a_typical_multiplexer_has_the_published_isolation_and_cost():
    for spacing_ghz in 50, 100, 200:
        nearest_ghz = spacing_ghz - pmd.channel_plan(4, spacing_ghz).tolerance_ghz()
        assert pmd.filter_loss_db(nearest_ghz, spacing_ghz) > 30
    # A filter that leaks -26 dB of a neighbour, which is stronger by the differential loss.
    link = pmd.optics("ng-pon2", up_mbps=2488).up
    assert pmd.adjacent_penalty_db(-26 + 15, link) == approx(0.5, abs=0.02)


@pytest.mark.parametrize(
    ("odn_class", "link_type", "upstream_gbps", "channels", "spacing_ghz"),
    [
        ("N1", "A", 10, 4, 100),
        ("N2", "B", 10, 8, 50),
        ("E1", "A", 2.5, 6, 200),
        ("E2", "B", 2.5, 8, 100),
    ],
)
def test_the_weakest_onu_of_a_class_works_among_the_strongest(
    odn_class, link_type, upstream_gbps, channels, spacing_ghz
):
    optics = pmd.optics("ng-pon2", odn_class, up_mbps=1000 * upstream_gbps, link_type=link_type)
    strongest = {"loss_db": optics.loss_min_db, "launch_dbm": optics.up.launch_max_dbm}
    weakest = {"serial": A, "loss_db": optics.loss_max_db, "launch_dbm": optics.up.launch_min_dbm}
    onus = [
        {"count": 1, "channel": n, "distance_km": 20} | (weakest if n == 2 else strongest)
        for n in range(1, channels + 1)
    ]
    port = {"class": odn_class, "link_type": link_type, "upstream_gbps": upstream_gbps, "spacing_ghz": spacing_ghz}
    lab = settled("ng-pon2", onus, channels=channels, **port)
    lab.run("5s")
    lab.expect(in_service=True, mib_synced=True, alarms=[], count=channels)
    assert not lab.events("deactivated") + lab.events("crosstalk") + lab.events("discarded")


def test_crosstalk_that_damages_bursts_is_reported_and_counts_in_the_error_ratio():
    onus = [{"serial": A, "channel": 2, "loss_db": 15}, {"serial": B, "channel": 1, "loss_db": 29, "launch_dbm": 4}]
    lab = settled("ng-pon2", onus, locking=False)
    lab.do("drift", onu=A, ghz_per_s=31)
    lab.run("1s")
    lab.do("drift", onu=A, ghz_per_s=0)
    lab.run("10s")
    assert lab.events("crosstalk", onu=B, source=A, penalty_db={"min": 1})
    assert alarms(lab, B, "SDi") or alarms(lab, B, "SFi")


def test_answers_that_meet_in_discovery_collide_and_the_guard_time_is_not_blamed():
    lab = Lab("ranging")
    lab.run("10ms")
    reasons = {onu["why"] for onu in lab.onus()} - {None}
    assert any("its answer collided" in why for why in reasons)
    assert not any("guard" in why for why in reasons)
    assert not lab.events("discarded", cause="short-guard")


@pytest.mark.parametrize("odn_class", ["A", "B", "B+", "C"])
@pytest.mark.parametrize("over_db", [0.1, 0.5, 1])
def test_fec_leaves_the_overload_as_it_is(odn_class, over_db):
    optics = pmd.optics("g-pon", odn_class)
    for link in optics.down, optics.up:
        rx_dbm = link.overload_dbm + over_db
        with_fec = link.fec.residual_ber(pmd.bit_error_ratio(rx_dbm, link, fec=True))
        assert with_fec == approx(pmd.bit_error_ratio(rx_dbm, link), rel=1e-3)
        assert with_fec > link.reference_ber


@pytest.mark.parametrize("fec", [True, False])
def test_an_overloaded_olt_raises_its_alarm_with_or_without_fec(fec):
    lab = settled("g-pon", [{"serial": A, "loss_db": 13, "launch_dbm": 5.5}], upstream_fec=fec)
    lab.run("3s")
    assert alarms(lab, A, "SFi")
