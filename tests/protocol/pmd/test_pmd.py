"""Published figures that the formulas must reproduce, and the rules that close every table."""

import contextlib
import itertools
import math
import random

import pytest
from pytest import approx

from ponemu.protocol import pmd
from ponemu.protocol.errors import ConfigError
from ponemu.protocol.sim.clock import MILLISECOND


def every_optics():
    classes = [*pmd.LOSS_RANGES_DB, "N2b", "E2b"]
    for standard, pairs in pmd.RATE_PAIRS_MBPS.items():
        for (down, up), *options in itertools.product(pairs, classes, (False, True), "AB", (4, 8), (20, 40)):
            with contextlib.suppress(ConfigError):
                yield pmd.optics(standard, options[0], down, up, *options[1:])


def test_every_table_closes():
    found = set(every_optics())
    assert len({(each.standard, each.odn_class) for each in found}) == 6 + 6 + 4 + 4 + 6
    for optics in found:
        levelled = optics.levelling and optics.odn_class in "ABC" and optics.up.rate_mbps > 1000
        for link, quieter_db in (optics.down, 0), (optics.up, 6 * levelled):
            assert link.sensitivity_dbm == link.launch_min_dbm - optics.loss_max_db - link.penalty_db, optics
            assert link.overload_dbm >= link.launch_max_dbm - quieter_db - optics.loss_min_db, optics


@pytest.mark.parametrize(
    ("odn_class", "down_dbm", "up_dbm"),
    [
        ("A", (0, 4, -21, -1), (-3, 2, -24, -3)),
        ("B", (5, 9, -21, -1), (-2, 3, -28, -7)),
        ("C", (3, 7, -28, -8), (2, 7, -29, -8)),
        ("B+", (1.5, 5, -27, -8), (0.5, 5, -28, -8)),
        ("C+", (3, 7, -30, -8), (0.5, 5, -32, -12)),
        ("D", (6, 10, -30, -8), (0.5, 5, -35, -15)),
    ],
)
def test_the_levels_of_each_g_pon_class(odn_class, down_dbm, up_dbm):
    """Least and greatest launch power, sensitivity and overload, at 2.488 Gbit/s down and 1.244 Gbit/s up."""
    optics = pmd.optics("g-pon", odn_class)
    for link, levels_dbm in (optics.down, down_dbm), (optics.up, up_dbm):
        assert (link.launch_min_dbm, link.launch_max_dbm, link.sensitivity_dbm, link.overload_dbm) == levels_dbm


def test_defaults_and_rounded_rates():
    gpon = pmd.optics("g-pon")
    assert (gpon.odn_class, gpon.down.ticks_per_bit, gpon.up.ticks_per_bit) == ("B+", 4, 8)
    assert pmd.optics("g-pon", up_mbps=622).odn_class == "B"
    assert pmd.optics("xg-pon", "N2").odn_class == "N2a"
    assert pmd.optics("xgs-pon", up_mbps=2500).up == pmd.optics("xg-pon").up
    assert pmd.optics("ptp-wdm", "E2", rate_class=1).up.sensitivity_dbm == -36 + 3  # published with FEC
    assert pmd.optics("ptp-wdm", "E2", rate_class=1).down.launch_min_dbm == 6 + 3


@pytest.mark.parametrize(
    ("call", "allowed"),
    [
        (lambda: pmd.optics("e-pon"), "g-pon, xg-pon"),
        (lambda: pmd.optics("g-pon", "N1"), r"A, B, C, B\+"),
        (lambda: pmd.optics("g-pon", down_mbps=1244, up_mbps=2488), "2488.32/1244.16"),
        (lambda: pmd.optics("ng-pon2", "E2"), "link type A .*; allowed: N1, N2, E1$"),
        (lambda: pmd.optics("ng-pon2", channels=9), "4, 5, 6, 7, 8"),
        (lambda: pmd.optics("xgs-pon", levelling=True), "only g-pon"),
        (lambda: pmd.channel_plan(8, 200, "narrow"), "do not fit"),
        (lambda: pmd.channel_plan(4, 25), "50 to 200"),
        (lambda: pmd.ptp_channel_plan(13, 100, "shared"), "1 to 12"),
    ],
)
def test_a_refusal_says_what_is_allowed(call, allowed):
    with pytest.raises(ConfigError, match=allowed):
        call()


@pytest.mark.parametrize("standard", pmd.RATE_PAIRS_MBPS)
def test_the_error_curve(standard):
    link = pmd.optics(standard).up
    assert pmd.bit_error_ratio(link.sensitivity_dbm + 1, link, 1) == approx(link.reference_ber, rel=1e-6, abs=0)
    assert pmd.bit_error_ratio(link.overload_dbm, link) == approx(link.reference_ber, rel=1e-6, abs=0)
    assert pmd.bit_error_ratio(link.overload_dbm - 1, link) < 1e-14
    assert pmd.bit_error_ratio(link.overload_dbm + 2, link) > 0.1
    assert pmd.bit_error_ratio(-math.inf, link) == 0.5
    assert pmd.bit_error_ratio(pmd.dark_dbm(link), link) > pmd.SYNC_BER_LIMIT


def test_fec_turns_the_reference_ber_into_1e_12():
    assert pmd.RS_248_216.residual_ber(1e-3) < 1e-12 < pmd.RS_248_216.residual_ber(1.2e-3)
    assert pmd.RS_248_232.residual_ber(1e-4) < 1e-12
    assert pmd.RS_255_239.residual_ber(1e-4) == approx(5e-15, rel=0.1, abs=0)
    assert pmd.NO_FEC.residual_ber(1e-6) == approx(1e-6)
    assert [pmd.RS_255_239.failure_probability(ber) for ber in (0, 0.5, 1)] == [0, 1, 1]


def test_fec_failure_matches_a_count_of_damaged_bytes():
    rng, ber = random.Random(1), 4e-3
    failed = sum(sum(rng.random() > (1 - ber) ** 8 for _ in range(255)) > 8 for _ in range(2000))
    assert failed / 2000 == approx(pmd.RS_255_239.failure_probability(ber), abs=0.03)


@pytest.mark.parametrize(
    ("bits", "missed"),
    [(8, 2.8e-7), (12, 2.2e-10), (16, 1.8e-13), (20, 1.5e-16), (24, 1.3e-19), (32, 1.1e-25), (64, 4.9e-50)],
)
def test_delimiter_miss_probability(bits, missed):
    assert pmd.delimiter_miss_probability(bits, 1e-4) == approx(missed, rel=0.05, abs=0)


def test_burst_overheads_add_up_and_work():
    overheads = [pmd.burst_overhead(ticks, "g-pon") for ticks in (64, 16, 8, 4)]
    overheads += [pmd.burst_overhead(4), pmd.XG_PON_WORST_OVERHEAD]
    assert [overhead.total_bits for overhead in overheads] == [32, 64, 96, 192, 256, 2048]
    for overhead in [*overheads, pmd.burst_overhead(1)]:
        assert not pmd.check_guard(overhead, overhead.guard_bits)
        assert not pmd.check_preamble(overhead.acquisition_bits, overhead.preamble_bits)
    assert "must exceed 24" in pmd.check_guard(pmd.burst_overhead(8), 24)[0]


def test_the_jitter_budget():
    published = [0.24, 0.26, 0.38, 0.43, 0.67, 0.77, 0.17, 0.20, 0.35, 0.35, 0.59, 0.62]
    totals = [pmd.total_jitter_ui(p.deterministic_ui, p.random_rms_ui, p.ber) for p in pmd.XG_PON_JITTER_BUDGET]
    assert totals == approx(published, abs=0.0101)  # the published parts are rounded
    assert pmd.total_jitter_ui(0, 1, 1e-12) == approx(14.069, abs=0.001)


def test_levelling():
    link = pmd.optics("g-pon", "B", levelling=True).up
    assert [pmd.mode_range_dbm(link, mode) for mode in pmd.LEVELLING_MODES] == [(-2, 3), (-5, 0), (-8, -3)]
    assert pmd.detection_limit_dbm(link) == -33
    assert pmd.default_thresholds_dbm(link) == (-14, -25)
    for optics in every_optics():
        if optics.levelling:
            assert not pmd.check_thresholds(optics.up, *pmd.default_thresholds_dbm(optics.up))
    for high, low, rules in (-13, -25, "1"), (-14, -27, "2"), (-16, -24, "3"), (None, -22, ""), (None, -21, "2"):
        assert "".join(text[16] for text in pmd.check_thresholds(link, high, low)) == rules


def test_plant_limits_name_what_is_broken():
    optics = pmd.optics("xgs-pon")
    assert not pmd.check_loss(optics, 14) + pmd.check_loss(optics, 29) + pmd.check_reach(optics, 20)
    assert "N1 maximum of 29" in pmd.check_loss(optics, 29.5)[0]
    assert "N1 minimum of 14" in pmd.check_loss(optics, 3)[0]
    assert "physical reach" in pmd.check_reach(optics, 21)[0]
    assert "logical reach" in pmd.check_reach(optics, 61)[0]
    assert "16.0 dB" in pmd.check_differential_loss(optics, [13, 20, 29])[0]
    assert "24.0 km" in pmd.check_differential_reach(optics, [1, 25])[0]
    assert "+4 to +9" in pmd.check_launch(optics.up, 2)[0]


def test_supervision_readings_are_stepped_and_clipped():
    assert pmd.TEMPERATURE_GAUGE_C.read(40.3) == 40.25
    assert [pmd.RX_GAUGE_DBM.read(dbm) for dbm in (-math.inf, -20.04, 0)] == [-34, -20, -8]
    assert pmd.laser_bias_ma(0) < pmd.laser_bias_ma(3) < pmd.laser_bias_ma(3, 80) < 131


def test_twdm_launch_totals():
    launches = [pmd.optics("ng-pon2", name, link_type="B").down.launch_max_dbm for name in ("N1", "N2", "E1", "E2")]
    assert [round(pmd.total_power_dbm(dbm, 4)) for dbm in launches] == [13, 15, 17, 17]
    assert [round(pmd.total_power_dbm(dbm, 8)) for dbm in launches] == [16, 18, 20, 20]


@pytest.mark.parametrize(
    ("channels", "km", "penalties"),
    [(4, 20, [1, 1, 1.5, 1.5]), (4, 40, [1.5, 1.5, 2, 2]), (8, 20, [1, 1.5, 2, 2]), (8, 40, [2, 2.5, 3.5, 3.5])],
)
def test_twdm_path_penalties(channels, km, penalties):
    options = {"up_mbps": 2488, "channels": channels, "differential_km": km}
    assert [pmd.optics("ng-pon2", name, **options).up.penalty_db for name in ("N1", "N2", "E1", "E2")] == penalties


@pytest.mark.parametrize("standard", pmd.RATE_PAIRS_MBPS)
def test_a_fibre_costs_the_same_in_both_distance_classes(standard):
    dd20 = pmd.optics(standard)
    dd40 = pmd.optics(standard, differential_km=40)
    for short, long in (dd20.down, dd40.down), (dd20.up, dd40.up):
        for km in 5, 20, 30, 40, 60:
            assert pmd.path_penalty_db(short, km) == pmd.path_penalty_db(long, km)
        assert pmd.path_penalty_db(short, 20) == short.penalty_db
        assert pmd.path_penalty_db(long, 40) == long.penalty_db


def test_g_pon_extinction_ratios():
    optics = pmd.optics("g-pon")
    assert (optics.down.extinction_db, optics.up.extinction_db) == (8.2, 10)
    assert pmd.optics("g-pon", down_mbps=1244).down.extinction_db == 10


def test_ptp_class_1_without_fec_needs_the_light_that_fec_would_save():
    """The published sensitivity of -30 dBm is for the error ratio of 1e-4 that FEC can correct."""
    optics = pmd.optics("ptp-wdm", rate_class=1)
    for link in optics.down, optics.up:
        assert 1e-4 < pmd.bit_error_ratio(-30, link) < 3e-4


def test_crosstalk():
    link = pmd.optics("ng-pon2", link_type="B").up
    limit = pmd.crosstalk_limits(link, 4, upstream=True)[0]
    assert round(pmd.crosstalk_q(1e-3), 2) == 2.88
    assert round(pmd.effective_extinction_db(6), 2) == 3.45
    assert [round(x, 1) for x in (limit.crosstalk_db, limit.density_dbm, 9 - limit.density_dbm)] == [-28.9, -45.7, 54.7]
    assert pmd.crosstalk_penalty_db(limit.crosstalk_db, link) == approx(1)


def test_channel_plans():
    plan = pmd.channel_plan(8)
    assert [round(pmd.to_nm(plan.down_ghz[index]), 2) for index in (0, 3, 7)] == [1596.34, 1598.89, 1602.31]
    assert (plan.tolerance_ghz(14), plan.tolerance_ghz(35), plan.tuning_step_ghz) == (13, 2.5, 5)
    assert [pmd.mse_ghz(spacing) for spacing in (50, 100, 150, 200)] == [12.5, 20, 22.5, 25]
    for band, (shortest, longest) in pmd.TWDM_UP_BANDS_NM.items():
        assert all(shortest < pmd.to_nm(ghz) < longest for ghz in pmd.channel_plan(8, 100, band).up_ghz)
    for band, (shortest, longest) in pmd.PTP_BANDS_NM.items():
        ptp = pmd.ptp_channel_plan(pmd.ptp_capacity(50, band), 50, band)
        assert all(shortest < pmd.to_nm(ghz) < longest for ghz in ptp.down_ghz + ptp.up_ghz)
        assert not set(ptp.down_ghz) & set(ptp.up_ghz)


def test_the_filter_lets_dithering_find_the_offset():
    losses = [pmd.filter_loss_db(ghz) for ghz in range(400)]
    assert all(a < b for a, b in itertools.pairwise(losses))
    assert losses[10] == approx(0.5) and losses[13] < 1 and 30 < losses[100] < losses[-1] < 40
    difference_db = pmd.filter_loss_db(-17 + 2) - pmd.filter_loss_db(-17 - 2)
    assert pmd.filter_offset_ghz(difference_db, 2) == approx(-17, abs=0.01)


def test_only_sufficient_calibration_stays_within_the_mse():
    for spacing in 50, 100, 200:
        plan = pmd.channel_plan(4, spacing)
        inside = [pmd.calibration_error_ghz(name, plan) <= plan.tolerance_ghz() for name in pmd.CALIBRATIONS]
        assert inside == [True, False, False]


def test_tuning_and_amcc_times():
    assert all(each.min_ticks < each.default_ticks < each.max_ticks for each in pmd.TUNING_CLASSES.values())
    assert pmd.AMCC_KINDS["pilot-tone"].duration_ticks(48) == 3 * MILLISECOND


def test_fibre():
    assert [round(2.787 * pmd.G652.loss_db_per_km(nm), 3) for nm in (1310, 1550)] == [0.948, 0.530]
    assert [pmd.G652.loss_db_per_km(nm, worst_case=True) for nm in (1310, 1550)] == approx([0.36, 0.22])
    assert [round(pmd.group_index(nm), 4) for nm in (1310, 1490)] == [1.4677, 1.4682]
    assert round(pmd.metres_per_us(pmd.optics("g-pon")), 1) == 102.1
    assert pmd.G652.dispersion_ps_nm_km(1550) == approx(17, abs=0.1)
    assert pmd.G652.dispersion_ps_nm_km(1300) < 0 < pmd.G652.dispersion_ps_nm_km(1324)
    assert 0 < 20 * pmd.G652.dispersion_ps_nm_km(1580) < 400 and -140 < 20 * pmd.G652.dispersion_ps_nm_km(1260) < 0
    assert pmd.compensating_fibre_km(1700, 1550) * pmd.COMPENSATING_FIBRE.dispersion_ps_nm_km(1550) == approx(-1700)


def test_amplified_lines():
    assert round(pmd.longest_span_km(7 + 13 - 2 * 0.4 - 2 - 3, 0.22, 0.05, 4), 1) == 61.3
    own = [pmd.amplifier_osnr_db(dbm, 5.5, pmd.to_nm(193_100)) for dbm in (-22, -26, -15, -14, -23)]
    assert list(itertools.accumulate(own, pmd.combined_osnr_db)) == approx([30.46, 25, 24.77, 24.58, 23.36], abs=0.01)
    assert [round(pmd.downtime_min_per_year(k), 1) for k in (0.9999, 0.99999)] == [52.6, 5.3]
    assert pmd.protected_availability(0.99, 0.99) == approx(0.9999)
    assert pmd.cable_availability(200, 0.5, 12) == approx((1 - 6 / 8760) ** 2)
