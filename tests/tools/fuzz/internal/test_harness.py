"""What the fuzzer has found, shrunk."""

import pytest

from ponemu.tools.fuzz.internal.harness import InternalHarness
from ponemu.tools.fuzz.steps import Act, Recover, Send, Wait
from ponemu.tools.fuzz.target import Target

ONU = "PONE00000001"


def order(name, **fields):
    return Act({"do": "ploam", "onu": ONU, "name": name, "fields": fields})


@pytest.mark.parametrize(
    ("standard", "steps"),
    [
        ("ng-pon2", [order("Adjust_Tx_Wavelength", step_100mhz=0xFFFF)]),
        ("ptp-wdm", [order("Adjust_Tx_Wavelength", step_100mhz=0xFFFF)]),
        ("xgs-pon", [order("Burst_Profile", rate_10g=True, index=3, pon_tag="0102030405060708")]),
        ("g-pon", [order("Configure_Port-ID", port_id=999)]),
        ("g-pon", [Wait(800), order("Encrypted_Port-ID", port_id=1, encrypted=True)]),
    ],
)
def test_an_onu_returns_after_a_stray_order(standard, steps):
    target = Target(f"ports: [{{standard: {standard}, onus: [{{serial: {ONU}}}]}}]")
    harness = InternalHarness(target.part(0, [ONU], seed=1))
    assert harness.judge_script([*steps, Recover()]) is None
    assert harness.healthy == [ONU]
    assert harness.session.now_s > 6, "the order was meant to put it out of action for a while"


def test_a_ptp_channel_announces_itself_after_its_queue_was_full():
    target = Target(f"ports: [{{standard: ptp-wdm, onus: [{{serial: {ONU}, tunable_channels: [1]}}]}}]")
    acknowledgement = Send("ploam", "up", ONU, bytes.fromhex("000109"))  # each earns a Deactivate_ONU-ID
    steps = [Act({"do": "deactivate", "onu": ONU}), *[acknowledgement] * 1200, Recover()]
    assert InternalHarness(target.part(0, [ONU], seed=1)).judge_script(steps) is None


@pytest.mark.parametrize("higher", [True, False])
def test_a_calibrated_laser_that_lies_between_two_channels_is_centred_again(higher):
    target = Target(f"ports: [{{standard: ng-pon2, onus: [{{serial: {ONU}, channel: 3, upstream_gbps: 2.5}}]}}]")
    harness = InternalHarness(target.part(0, [ONU], seed=1))
    assert (
        harness.judge_script([Wait(800), order("Adjust_Tx_Wavelength", step_100mhz=510, higher=higher), Recover()])
        is None
    )
    assert abs(harness.session.onu(ONU)["tx_offset_ghz"]) < 1
