import json
import subprocess
import sys
from itertools import pairwise
from random import Random

import pytest
from support.networks import A, B, C, settled, states

from ponemu.lab import ActionError, ConfigError, Lab
from ponemu.olt.wavelength.tuning_time import protection_refusal
from ponemu.protocol.link.light import flip_bits
from ponemu.protocol.sim.clock import MILLISECOND
from ponemu.protocol.xgtc.amcc import decode_amcc

BITS_PER_S = {"baseband": 150_000, "pilot-tone": 128_000, "transcoded": 2_048_000}
AWG = [{"kind": "fibre", "length_km": 10}, {"kind": "awg", "ways": 4, "onus": "rest"}]
PAYLOAD = bytes(range(256)) * 64


def ptp(onus=({"serial": A},), amcc="transcoded", **options):
    return settled("ptp-wdm", list(onus), amcc=amcc, **options)


def outcomes(lab, event):
    return [(one["outcome"], *one.get("reasons", ())) for one in lab.events(event)]


@pytest.mark.parametrize(("amcc", "bits_per_s"), BITS_PER_S.items())
def test_all_management_rides_the_amcc_at_its_bit_rate(amcc, bits_per_s):
    lab = ptp(amcc=amcc)
    lab.expect(state="O5", mib_synced=True, channel=1, eqd_bits=None, distance_km=None, power_mode=None, alarms=[])
    assert states(lab, A) == ["O1", "O2-3", "O5"]
    lab.run("100ms")
    for direction in "down", "up":
        frames = lab.events("amcc", direction=direction)
        for frame, following in pairwise(frames):
            assert frame["duration_s"] == pytest.approx(4 * len(frame["hex"]) / bits_per_s, abs=1e-9)
            assert following["t"] >= frame["t"] + frame["duration_s"] - 1e-9
        decoded = [decode_amcc(bytes.fromhex(frame["hex"])) for frame in frames]
        carried = {
            "ploam": [message.hex() for frame in decoded for message in frame.ploams],
            "omci": [fragment.payload.hex() for frame in decoded for fragment in frame.fragments],
        }
        for layer, messages in carried.items():
            assert messages == [event["hex"] for event in lab.events(layer, direction=direction)]
    (upload,), (began,) = lab.events("mib_uploaded"), lab.events("in_service")
    least_s = len([one for one in lab.events("omci") if one["t"] < upload["t"]]) * 92 * 8 / bits_per_s
    assert least_s < upload["t"] - began["t"] < 1.8 * least_s


def test_an_idle_link_has_one_frame_a_second_each_way():
    lab = ptp(amcc="baseband", channels=12)
    lab.run("500ms")
    since = lab.now_s
    lab.run("50s")
    assert len([event for event in lab.events("amcc") if event["t"] > since]) == 100
    lab.expect(state="O5", mib_synced=True)


@pytest.mark.parametrize("link", ["memory", "udp"])
def test_client_bytes_pass_unchanged_both_ways(link):
    with Lab({"ports": [{"standard": "ptp-wdm", "amcc": "transcoded", "onus": [{"serial": A}]}]}, link=link) as lab:
        lab.run()
        for direction in "down", "up":
            result = lab.do("send_client", onu=A, direction=direction, hex=PAYLOAD)
            assert result == {"delivered": True, "hex": PAYLOAD.hex(), "bit_errors": 0}
            assert lab.do("read_client", onu=A, direction=direction) == {"hex": PAYLOAD.hex()}
            assert lab.do("read_client", onu=A, direction=direction) == {"hex": ""}
        lab.do("cut", onu=A)
        assert not lab.do("send_client", onu=A, hex="01")["delivered"]


def test_both_links_give_the_same_events():
    def events(link):
        with Lab("ptp-plants", link=link) as lab:
            lab.run()
            assert not lab.failures
            return lab.events()

    assert events("udp") == events("memory")


def test_the_amccs_penalty_shows_in_the_clients_bit_errors():
    def bit_errors(amcc):
        lab = ptp([{"serial": A, "loss_db": 28}], amcc=amcc, locking=False, supervise_every="5s")
        lab.do("attenuate", onu=A, db=6.3)
        return sum(lab.do("send_client", onu=A, hex=PAYLOAD)["bit_errors"] for _ in range(8))

    assert 0 < bit_errors("transcoded") < bit_errors("pilot-tone") < bit_errors("baseband")


@pytest.mark.parametrize(("tuning_class", "time", "device_s"), [(1, "5us", 5e-6), (2, "20ms", 0.02), (3, "900ms", 0.9)])
def test_tuning_keeps_the_onu_id_and_the_mib(tuning_class, time, device_s):
    lab = ptp([{"serial": A, "tuning_class": tuning_class, "tuning_time": time}], amcc="pilot-tone")
    since = lab.now_s
    lab.do("tune", onu=A, channel=3)
    lab.do("omci", onu=A, hex="0001490a000200008000" + "00" * 30 + "00000028")
    lab.run()
    (tuned,) = lab.events("tuned")
    assert (tuned["from"], tuned["to"], tuned["device_s"]) == (1, 3, pytest.approx(device_s, rel=1e-4))
    assert device_s < tuned["outage_s"] < device_s + 0.04
    assert states(lab, A, since) == ["O8", "O9", "O5"]
    lab.expect(channel=3, onu_id=1, mib_synced=True, alarms=[])
    assert [one["onu"] for one in lab.ports()[0]["channels"]] == [None, None, A, None]
    assert not lab.events("out_of_service")


def test_a_bad_order_leaves_the_onu_in_service():
    lab = ptp([{"serial": A}, {"serial": B}])
    lab.do("fail_channel", channel=4)
    for channel, error in (9, "allowed: 1 to 4"), (4, "is failed"), (2, f"taken by {B}"):
        with pytest.raises(ActionError, match=error):
            lab.do("tune", onu=A, channel=channel)
    for action, fields in ("provision", {"vlan": 7}), ("trace", {}), ("inject", {"hex": "00" * 60}):
        with pytest.raises(ActionError, match="use send_client"):
            lab.do(action, onu=A, **fields)
    lab.run("1s")
    lab.expect(onu=A, state="O5", channel=1, mib_synced=True)


def test_an_onu_rolls_back_from_a_channel_that_goes_dark():
    lab = ptp()
    lab.do("tune", onu=A, channel=2)
    lab.do("fail_channel", channel=2)
    lab.run()
    assert outcomes(lab, "handover") == [("rolled back", "COM_DS")]
    lab.expect(state="O5", channel=1, mib_synced=True)


@pytest.mark.parametrize("name", ["Tuning_Control", "Tuning_Response"])
def test_tuning_survives_a_lost_message(name):
    lab = ptp()
    lab.run("100ms")
    lab.do("tamper", layer="ploam", effect="drop", name=name, count=1)
    lab.do("tune", onu=A, channel=2)
    lab.run()
    assert outcomes(lab, "handover") == [("timed out",) if name == "Tuning_Control" else ("complete",)]
    assert not lab.events("out_of_service")


@pytest.mark.parametrize("amcc", ["pilot-tone", "transcoded"])
@pytest.mark.parametrize(
    ("onu", "outcome", "reasons", "rate_class"),
    [
        ({"loss_db": 20}, "complete", [], 3),
        ({"loss_db": 28}, "refused", ["DOWNSTREAM_UNSUPPORTED"], 1),
        ({"loss_db": 27}, "rolled back", ["NO_SYNCHRONIZATION"], 1),  # the path penalty, which no gauge shows
    ],
)
def test_a_rate_change_needs_enough_light(amcc, onu, outcome, reasons, rate_class):
    lab = ptp([{"serial": A, **onu}], amcc=amcc, rate_class=1)
    assert lab.do("change_rate", onu=A, rate_class=3) == {
        "outcome": outcome,
        "reasons": reasons,
        "rate_class": rate_class,
    }
    assert lab.do("send_client", onu=A, direction="up", hex=PAYLOAD)["bit_errors"] == 0
    lab.run("2s")
    lab.expect(state="O5", mib_synced=True, alarms=[])
    assert lab.ports()[0]["channels"][0]["rate_class"] == rate_class
    assert not lab.events("out_of_service")


def test_without_rollback_a_failed_rate_change_starts_the_onu_again():
    lab = ptp([{"serial": A, "loss_db": 20, "launch_dbm": -6.5}])
    assert lab.do("change_rate", onu=A, rate_class=1, rollback=False)["rate_class"] == 3
    lab.run("1s")
    lab.expect(state="O5", mib_synced=True)
    assert len(lab.events("in_service")) == 2


def test_the_rate_class_goes_along_to_another_channel():
    lab = ptp()
    lab.do("change_rate", onu=A, rate_class=4)
    lab.do("tune", onu=A, channel=2)
    lab.run()
    assert [one["rate_class"] for one in lab.ports()[0]["channels"]] == [3, 4, 3, 3]
    assert lab.do("send_client", onu=A, direction="up", hex="0102")["hex"] == "0102"


@pytest.mark.parametrize("amcc", ["baseband", "transcoded"])
def test_onus_that_try_one_channel_spread_out(amcc):
    lab = ptp([{"count": 4, "channel": 1}], amcc=amcc)
    lab.expect(state="O5", mib_synced=True)
    assert sorted(onu["channel"] for onu in lab.onus()) == [1, 2, 3, 4]
    assert lab.events("collision")


def test_an_onu_without_a_free_channel_says_so_and_takes_the_next():
    lab = ptp([{"serial": A}, {"serial": B}, {"serial": C, "powered": False}], channels=2)
    lab.do("power_on", onu=C)
    lab.run("5s")
    lab.expect(onu=C, state="O1", why="finds no free channel among those it can reach")
    assert not lab.events("out_of_service")
    lab.do("power_off", onu=A)
    lab.expect(onu=C, state="O5", channel=1, mib_synced=True, within="3s")
    lab.expect(onu=A, alarms={"contains": "DGi"})


@pytest.mark.parametrize("amcc", ["pilot-tone", "transcoded"])
@pytest.mark.parametrize(
    ("harm", "cure", "state", "alarm"),
    [
        ({"do": "cut", "onu": A}, {"do": "repair", "onu": A}, "O1", "LOSi"),
        ({"do": "power_off", "onu": A}, {"do": "power_on", "onu": A}, "off", "DGi"),
        ({"do": "power_off", "onu": A, "gasp": False}, {"do": "power_on", "onu": A}, "off", "LOSi"),
        ({"do": "disable", "onu": A}, {"do": "enable", "onu": A}, "O7", None),
        ({"do": "set_port", "port": 0, "enabled": False}, {"do": "set_port", "port": 0, "enabled": True}, "O1", None),
    ],
)
def test_it_comes_back(amcc, harm, cure, state, alarm):
    lab = ptp(amcc=amcc)
    lab.do(harm)
    lab.run("500ms")
    lab.expect(state=state, in_service=False, alarms=[alarm] if alarm else [])
    assert lab.onu(A)["why"]
    lab.do(cure)
    lab.expect(state="O5", mib_synced=True, alarms=[], within="4s")


@pytest.mark.parametrize("action", [{"do": "deactivate", "onu": A}, {"do": "reboot_olt", "duration": "20ms"}])
def test_it_is_activated_again(action):
    lab = ptp()
    lab.do(action)
    lab.run("1s")
    lab.expect(state="O5", channel=1, mib_synced=True)
    assert len(lab.events("in_service")) == 2


def test_an_onu_that_is_enabled_in_the_dark_is_told_again():
    lab = ptp()
    for action in "disable", "cut", "enable", "repair":
        lab.do(action, onu=A)
        lab.run("200ms")
    lab.expect(state="O5", mib_synced=True, within="1s")


def test_a_twin_is_reported_and_disturbs_nobody():
    lab = ptp()
    lab.do("duplicate_serial", onu=A)
    lab.expect(onu=A, alarms=["duplicate serial"], within="3s")
    lab.do("duplicate_serial", onu=A, active=False)
    lab.expect(onu=A, alarms=[], within="5s")
    assert not lab.events("out_of_service")


def test_broken_frames_are_discarded_at_both_ends():
    lab, random = ptp(), Random(1)
    engine = lab._session.engine

    def damaged(data):
        return flip_bits(data, [random.randrange(8 * len(data)) for _ in range(random.choice([0, 1, 30]))])

    engine.tap_frame = lambda frame: [frame._replace(data=damaged(frame.data))]
    engine.tap_burst = lambda burst: [(burst[0], damaged(burst[1]))]
    lab.do("deactivate", onu=A)
    lab.run("20s")
    assert {event["side"] for event in lab.events("discarded")} == {"olt", "onu"}
    engine.tap_frame = engine.tap_burst = None
    lab.expect(state="O5", mib_synced=True, within="20s")


def test_a_capture_is_decoded(tmp_path):
    capture = tmp_path / "ptp.pcapng"
    run = [sys.executable, "-c", "from ponemu.tools.cli.main import main; main()"]
    subprocess.run([*run, "run", "ptp-plants", "--for", "200ms", "--pcap", capture], capture_output=True, check=False)
    decoded = subprocess.run([*run, "decode", capture, "--json"], capture_output=True, check=True).stdout
    seen = {(one["layer"], one["direction"]) for one in map(json.loads, decoded.splitlines())}
    assert seen == {(layer, direction) for layer in ("ploam", "omci") for direction in ("down", "up")}


def test_a_short_cut_is_ridden_out():
    lab = ptp()
    since = lab.now_s
    lab.do("cut", onu=A)
    lab.run("50ms")
    lab.do("repair", onu=A)
    lab.run("1s")
    assert states(lab, A, since) == ["O6", "O5"]
    lab.expect(mib_synced=True, alarms=[])


@pytest.mark.parametrize(("protection", "path"), [({"protection_channel": 3}, ["O6", "O8", "O9", "O5"]), ({}, None)])
def test_a_failed_channel_is_left_for_a_free_one(protection, path):
    lab = ptp([{"serial": A, "channel": 1, **protection}, {"serial": B, "channel": 2}], amcc="baseband")
    since = lab.now_s
    lab.do("fail_channel", channel=1)
    lab.run("10ms")
    lab.expect(onu=A, state="O5", channel=3, within="45ms" if protection else "1s")
    lab.expect(mib_synced=True, alarms=[], within="3s")
    assert states(lab, A, since) == (path or ["O6", "O1", "O2-3", "O5"])


@pytest.mark.parametrize("plant", [{}, {"odn": AWG, "class": "L1"}])
@pytest.mark.parametrize("calibration", ["loose", "none"])
def test_locking_centres_a_laser_and_holds_it_against_drift(plant, calibration):
    lab = ptp([{"count": 3, "calibration": calibration}], **plant)
    lab.run("2s")
    lab.expect(state="O5", mib_synced=True, tx_offset_ghz={"min": -1, "max": 1}, alarms=[])
    lab.do("drift", onu="OPEN00000002", ghz_per_s=0.5)
    lab.run("40s")
    lab.expect(state="O5", tx_offset_ghz={"min": -1.5, "max": 1.5}, alarms=[])


def test_without_locking_drift_ends_in_loss():
    lab = ptp([{"serial": A}, {"serial": B}], locking=False)
    lab.do("drift", onu=A, ghz_per_s=-5)
    lab.run("11s")
    assert lab.events("excursion", onu=A) and lab.events("out_of_service", onu=A)


def test_a_wrong_registration_id_gets_no_service():
    admission = {"by": "registration-id", "admitted": [{"registration_id": "right"}]}
    onus = [{"serial": A, "registration_id": "right"}, {"serial": B, "registration_id": "wrong"}]
    lab = ptp(onus, admission=admission)
    lab.expect(onu=A, mib_synced=True)
    lab.expect(onu=B, in_service=False, why={"contains": "registration ID"})


def test_a_download_window_fits_the_omci_timeout():
    lab = ptp(amcc="pilot-tone")
    lab.do("upgrade", onu=A, size_bytes=20_000, window=256, activate=False, commit=False)
    sent = [event["hex"] for event in lab.events("omci", direction="down")]
    assert len(sent) == len(set(sent)) > 600


@pytest.mark.parametrize("amcc", ["baseband", "pilot-tone", "transcoded"])
def test_the_tightest_deadline_that_is_accepted_is_kept(amcc):
    deadline_ms = next(ms for ms in range(25, 200) if not protection_refusal(2, ms * MILLISECOND, amcc))
    onus = [{"serial": A, "channel": 1, "protection_channel": 3, "tuning_time": "25ms"}]
    with pytest.raises(ConfigError, match="cannot be promised"):
        ptp(onus, amcc=amcc, protection_deadline=f"{deadline_ms - 1}ms")
    lab = ptp(onus, amcc=amcc, protection_deadline=f"{deadline_ms}ms")
    lab.do("fail_channel", channel=1)
    lab.expect(state="O5", channel=3, within=f"{deadline_ms}ms")


def test_a_rate_change_is_rolled_back_when_only_the_olt_lacks_light():
    lab = ptp([{"serial": A, "loss_db": 20, "launch_dbm": -7}], amcc="transcoded")
    assert lab.do("change_rate", onu=A, rate_class=1)["outcome"] == "rolled back"
    lab.expect(in_service=True)


def test_protection_by_order():
    lab = ptp([{"serial": A, "channel": 1}], amcc="baseband")
    with pytest.raises(ActionError, match="cannot be promised"):  # TWDM would manage, without the slow AMCC
        lab.do("protect", onu=A, channel=3, deadline="41ms")
    lab.do("protect", onu=A, channel=3)
    lab.run()
    since = lab.now_s
    lab.do("fail_channel", channel=1)
    lab.expect(onu=A, state="O5", channel=3, within="60ms")
    lab.run("1ms")
    assert states(lab, A, since) == ["O6", "O8", "O9", "O5"]
