"""The files of version 1 open whole."""

import json
import shlex
import sys
from collections import Counter
from pathlib import Path

import pytest
from compat.running import ponemu, ponemu_json
from pytest import approx
from scapy.utils import rdpcap

from ponemu.lab import Lab
from ponemu.tools.scapy_layers import link, omci

HERE = Path(__file__).parent
EXAMPLE_ONU = HERE.parents[2] / "examples" / "onu.py"
ONU = "PONE00000001"


def json_lines(text):
    return [json.loads(line) for line in text.splitlines()]


def test_the_network_runs_its_scenario():
    with Lab(HERE / "network.yaml") as lab:
        lab.run("4100ms")
        assert lab.failures == []
        assert [event["passed"] for event in lab.events("expectation")] == [True] * 6
        assert [port["standard"] for port in lab.ports()] == ["g-pon", "xgs-pon", "xg-pon", "ng-pon2", "ptp-wdm"]
        onus = {onu["serial"][-2:]: onu for onu in lab.onus()}
    assert list(onus) == ["A1", "A2", "A3", "B1", "B2", "C1", "C2", "C9", "D1", "D2", "E1"]
    assert [name for name, onu in onus.items() if not onu["in_service"]] == ["A3", "C2"]
    assert [onus[name]["channel"] for name in ("D1", "D2", "E1")] == [3, 4, 1]
    assert [onus[name]["distance_km"] for name in ("A2", "B1", "B2", "C1")] == approx([18, 8, 4, 2], abs=0.2)
    assert (onus["A1"]["power_mode"], onus["A2"]["tx_dbm"], onus["A1"]["mib_instances"]) == (2, 1, 17)


def test_the_network_has_a_budget():
    assert len(ponemu_json("budget", HERE / "network.yaml")["ports"]) == 5


def test_the_cloned_profile_uploads_its_whole_mib():
    onu = {"serial": ONU, "profile": str(HERE / "profile.yaml")}
    with Lab({"ports": [{"standard": "g-pon", "onus": [onu]}]}) as lab:
        lab.run()
        lab.expect(mib_synced=True, mib_instances=17)
        assert len(lab.events("omci", name="MIB upload next", direction="down")) == 37
        assert lab.do("omci_get", onu=ONU, class_id=257)["values"]["equipment_id"] == "compat box"
        assert lab.do("omci_get", onu=ONU, class_id=7, instance=1)["values"]["version"] == "1.2.2"


def test_the_budgets_give_their_figures():
    def budget(name):
        return ponemu_json("budget", HERE / f"budget-{name}.yaml")

    line = budget("long-haul")["line"]
    assert (line["length_km"], line["rx_dbm"], len(line["amplifiers"]), len(line["levels"])) == (700, -12, 7, 15)
    line = budget("roadm-line")["line"]
    assert (line["channels"], line["rx_dbm"], line["dispersion_ps_nm"], len(line["levels"])) == (80, -13, 680, 20)
    railway = budget("railway-span")
    assert railway["span"]["budget_db"] == approx(7 + 13 - 2 * 0.4 - 2 - 3)
    assert len(railway["availability"]["parts"]) == 2
    sums = budget("transceivers")
    assert [len(sums[key]) for key in ("bursts", "jitter", "crosstalk")] == [3, 2, 1]
    assert sums["bursts"][0]["total_bits"] == 96


def test_a_finding_in_ponemu_is_replayed(tmp_path):
    """Its one message is `spoilt`, so the ONU must discard it."""
    result = ponemu_json("replay", HERE / "finding-internal.json", "--events", tmp_path / "events")
    assert (result["cases"], result["findings"], result["reproduced"]) == (1, 0, False)
    events = json_lines((tmp_path / "events").read_text())
    assert [(one["side"], one["layer"]) for one in events if one["event"] == "discarded"] == [("onu", "ploam")]


def test_a_finding_with_every_kind_of_step_is_replayed(tmp_path):
    result = ponemu_json("replay", HERE / "finding-every-step.json", "--events", tmp_path / "events")
    assert (result["cases"], result["findings"]) == (9, 0)
    events = json_lines((tmp_path / "events").read_text())
    assert {"bad-check", "unexpected-answer", "unknown-type"} <= {event.get("cause") for event in events}
    assert "\n  24. " in ponemu("replay", HERE / "finding-every-step.json")


def test_a_finding_in_outside_software_is_replayed(tmp_path):
    """It was found in a copy of the example ONU that trusted the sequence number of MIB upload next."""
    program = shlex.join([sys.executable, "-I", "-S", str(EXAMPLE_ONU), "{address}", ONU])
    options = ["--listen", "127.0.0.1:0", "--run", program, "--events", tmp_path / "events"]
    result = ponemu_json("replay", HERE / "finding-outside.json", *options)
    assert (result["cases"], result["findings"]) == (1, 0)
    assert '"c4024e0a000200001000' in (tmp_path / "events").read_text()


@pytest.mark.parametrize("name", ["capture.pcapng", "events.jsonl"])
def test_the_capture_and_the_event_log_are_decoded(name):
    messages = json_lines(ponemu("decode", HERE / name, "--json"))
    assert Counter((message["port"], message["layer"]) for message in messages) == {
        (0, "omci"): 84,
        (0, "ploam"): 61,
        (1, "ploam"): 21,
        (2, "ploam"): 21,
        (3, "ploam"): 207,
        (4, "ploam"): 18,
    }
    assert "bad" not in {message["check"] for message in messages}
    ranging = next(message for message in messages if (message["port"], message["name"]) == (1, "Ranging_Time"))
    assert (ranging["t"], ranging["standard"], ranging["fields"]["eqd_bits"]) == (0.003, "xg-pon", 350592)


@pytest.mark.parametrize("name", ["capture.pcapng", "events.jsonl"])
def test_a_profile_is_cloned_from_the_capture_and_the_event_log(name):
    assert ponemu("clone", HERE / name, "--onu", ONU).count("{class: ") == 37


def test_scapy_reads_the_capture():
    packets = rdpcap(str(HERE / "capture.pcapng"))
    counts = [sum(layer in packet for packet in packets) for layer in (link.Step, link.Reply, omci.Message)]
    assert (len(packets), counts) == (402, [159, 159, 84])
    frames = [frame for packet in packets if link.Step in packet for frame in packet.frame_list]
    assert Counter((frame.port, frame.standard, frame.lane) for frame in frames) == {
        (0, 0, 0): 86,
        (1, 1, 0): 22,
        (2, 2, 0): 22,
        (3, 3, 0): 270,
        (4, 4, 1): 7,
    }
