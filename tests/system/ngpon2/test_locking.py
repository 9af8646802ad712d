"""Wavelength locking when the received power changes for other causes than the laser's frequency."""

from itertools import pairwise

import pytest
from support.networks import A, network, settled

from ponemu.lab import Lab

FRAME = "125us"


def furthest_ghz(lab, duration_frames):
    furthest = 0.0
    for _ in range(duration_frames):
        lab.run(FRAME)
        furthest = max(furthest, abs(lab.onu(A)["tx_offset_ghz"]))
    return furthest


@pytest.mark.parametrize("db", [3, 0.3, 0.09])
@pytest.mark.parametrize("frames_later", range(0, 16, 2))
def test_a_step_in_power_during_a_dither_does_not_detune_the_laser(db, frames_later):
    lab = Lab(network("ng-pon2", [{"serial": A, "tx_offset_ghz": 0}]))
    lab.run_until(lambda: lab.onu(A)["in_service"])
    for _ in range(frames_later):
        lab.run(FRAME)
    lab.do("attenuate", onu=A, db=db)
    # One that is too small to notice may cost a correction, which is at most a twentieth of the spacing.
    assert furthest_ghz(lab, 80) <= (1.1 if db >= 0.1 else 6.1)
    lab.run("3s")
    assert not lab.events("out_of_service")
    assert not lab.events("alarm")


@pytest.mark.parametrize("standard", ["ng-pon2", "ptp-wdm"])
@pytest.mark.parametrize("order", range(1, 4))
def test_a_step_in_power_between_the_orders_of_discovery_does_not_either(standard, order):
    lab = Lab(network(standard, [{"serial": A, "calibration": "loose", "tx_offset_ghz": 8, "loss_db": 20}]))
    lab.run_until(lambda: len(lab.events("ploam", name="Adjust_Tx_Wavelength")) >= order)
    lab.do("attenuate", onu=A, db=1)
    lab.run_until(lambda: lab.onu(A)["in_service"], "1s")
    assert abs(lab.onu(A)["tx_offset_ghz"]) < 1.5
    assert not lab.events("excursion")


@pytest.mark.parametrize(("db", "dithers"), [(0.05, 0), (0.15, 1)])
def test_the_olt_notices_a_tenth_of_a_decibel(db, dithers):
    lab = settled("ng-pon2", [{"serial": A}])
    before = len(lab.events("dithered"))
    lab.do("attenuate", onu=A, db=db)
    lab.run("10s")
    assert len(lab.events("dithered")) - before == dithers


@pytest.mark.parametrize("spacing_ghz", [50, 100, 200])
def test_a_large_offset_is_mended_in_twentieths_of_the_spacing(spacing_ghz):
    lab = settled("ng-pon2", [{"serial": A, "tx_offset_ghz": 0}], spacing_ghz=spacing_ghz)
    lab.do("drift", onu=A, ghz_per_s=1.7 * spacing_ghz)
    lab.run("100ms")
    lab.do("drift", onu=A, ghz_per_s=0)
    lab.run("1s")
    found = [event["offset_ghz"] / spacing_ghz for event in lab.events("dithered")[1:]]
    steps_ghz = [round(spacing_ghz * (before - after)) for before, after in pairwise(found)]
    assert found[0] == pytest.approx(0.17, abs=0.003)
    assert len(steps_ghz) >= 3 and set(steps_ghz) == {spacing_ghz // 20}


@pytest.mark.parametrize(("loss_db", "levels"), [(28, (1, 0)), (28, (0, 1)), (22, (3, 0, 2, 0))])
def test_attenuation_orders_in_a_row_are_all_carried_out(loss_db, levels):
    lab = settled("ng-pon2", [{"serial": A, "loss_db": loss_db, "launch_dbm": 8}])
    for level in levels:
        lab.do("set_attenuation", onu=A, level=level)
    lab.run("1s")
    assert len(lab.events("ploam", name="Change_Power_Level")) == len(levels)
    lab.expect(onu=A, tx_dbm=8 - 3 * levels[-1], in_service=True)
