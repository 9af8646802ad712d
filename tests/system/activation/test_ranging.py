import pytest
from support.networks import A, B, alarms, every_tdm, ploams, settled


@pytest.mark.parametrize(
    ("standard", "port", "first_km", "last_km"),
    [
        ("g-pon", {}, 0, 20),
        ("g-pon", {"class": "C+"}, 40, 60),
        ("xg-pon", {}, 0, 20),
        ("xgs-pon", {"differential_km": 40}, 0, 40),
        ("xgs-pon", {"differential_km": 40}, 20, 60),
        ("ng-pon2", {}, 0, 20),
    ],
)
def test_distance_is_measured_within_130_m(standard, port, first_km, last_km):
    lab = settled(standard, [{"count": 21, "distance_km": [first_km, last_km], "loss_db": 22}], **port)
    lab.expect(state="O5", mib_synced=True, alarms=[])
    errors_km = [onu["distance_km"] - first_km - (last_km - first_km) * n / 20 for n, onu in enumerate(lab.onus())]
    assert 0.05 < max(map(abs, errors_km)) < 0.13  # response times differ, and the OLT cannot know them


@pytest.mark.parametrize(("standard", "bits_per_us"), [("g-pon", 1244.16), ("xg-pon", 2488.32), ("xgs-pon", 2488.32)])
def test_eqd_is_in_the_standards_bits(standard, bits_per_us):
    lab = settled(standard, [{"serial": s, "distance_km": km, "response_time": "35us"} for s, km in ((A, 0), (B, 20))])
    round_trip_us = (lab.onu(A)["eqd_bits"] - lab.onu(B)["eqd_bits"]) / bits_per_us
    assert round_trip_us == pytest.approx(195.9, abs=0.15)  # published for 20 km


@every_tdm
def test_quiet_windows_have_the_published_lengths(standard):
    lab = settled(standard)
    for purpose, published_us in ("discovery", 250), ("ranging", 202):
        assert lab.events("quiet_window", purpose=purpose)[0]["duration_s"] * 1e6 == pytest.approx(
            published_us, abs=2.5
        )


@every_tdm
@pytest.mark.parametrize("metres", [0.5, 40, -40])
def test_drift_is_corrected_in_service(standard, metres):
    lab = settled(standard)
    before = lab.onu(A)
    lab.do("stretch", onu=A, metres=metres)
    lab.run("50ms")
    assert alarms(lab, A, "DOWi") == [True, False]
    assert alarms(lab, A, "TIWi") == [True, False] * (standard == "g-pon" and abs(metres) > 1)
    assert (lab.onu(A)["distance_km"] - before["distance_km"]) * 1000 == pytest.approx(metres, abs=1.1)
    assert len(lab.events("ranged", onu=A)) == 1
    lab.expect(state="O5", mib_synced=True, alarms=[])


def test_small_drift_is_left_alone():
    lab = settled("g-pon")
    sent = len(ploams(lab, "Ranging_Time"))
    lab.do("stretch", onu=A, metres=0.2)
    lab.run("2s")
    assert len(ploams(lab, "Ranging_Time")) == sent


def test_drift_that_corrections_do_not_cure_raises_tiw():
    lab = settled("xgs-pon")
    for step in range(1, 40):
        lab.do("stretch", onu=A, metres=2 * step)
        lab.run("250us")
    lab.run("50ms")
    assert alarms(lab, A, "TIWi") == [True, False]


@every_tdm
def test_a_jump_in_length_leads_to_a_new_ranging(standard):
    lab = settled(standard)
    lab.do("stretch", onu=A, metres=5000)
    lab.expect(onu=A, in_service=True, distance_km={"min": 7.87, "max": 8.13}, alarms=[], within="3s")


def test_an_onu_beyond_the_ranging_window_says_so():
    lab = settled("xgs-pon", [{"serial": A, "distance_km": 35, "loss_db": 20}], max_distance_km=20)
    lab.expect(in_service=False, why={"contains": "outside the 0 to 20 km"})
