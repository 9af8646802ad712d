"""Provisioned services on a whole PON."""

import json
import subprocess
import sys

import pytest
from support.ethernet_frames import igmp, stream

from ponemu.lab import Lab
from ponemu.lab.transport.capture import Capture

A, B, C, D, E = (f"OPEN0000000{number}" for number in range(1, 6))


def pon(count, standard="g-pon"):
    return Lab({"ports": [{"standard": standard, "onus": [{"count": count, "distance_km": [1, 20]}]}]})


@pytest.mark.parametrize("standard", ["g-pon", "xgs-pon"])
def test_the_five_types_of_tcont_under_overload(standard):
    contracts = {
        A: {"fixed_mbps": 50},
        B: {"assured_mbps": 100},
        C: {"assured_mbps": 100, "tcont_type": 3},
        D: {},
        E: {"fixed_mbps": 10, "assured_mbps": 20, "max_mbps": 500},
    }
    with pon(5, standard) as lab:
        for onu, contract in contracts.items():
            lab.do("provision", onu=onu, vlan=100, **contract)
            lab.do("offer", onu=onu, mbps=10_000)
        lab.run("300ms")
        got = [lab.do("throughput", onu=onu) for onu in contracts]
        assert [each["tconts"][0]["type"] for each in got] == [1, 2, 3, 4, 5]
        fixed, assured, non_assured, best_effort, mixed = (each["carried_mbps"] for each in got)
        assert [fixed, assured, mixed] == pytest.approx([50, 100, 30], rel=0.02)
        assert best_effort < 1
        assert non_assured > {"g-pon": 950, "xgs-pon": 8300}[standard]


def test_a_stream_goes_on_when_one_listeners_fibre_is_cut():
    with pon(3) as lab:
        for onu in (A, B, C):
            lab.do("provision", onu=onu, vlan=100, multicast_vlan=50)
        for onu in (A, B):
            lab.do("inject", onu=onu, hex=igmp(0x16))

        def listeners():
            lab.run("3s")
            since_s = lab.now_s
            lab.do("inject", hex=stream(50))
            lab.run("5ms")
            return [event["onu"] for event in lab.events("frame", at="uni") if event["t"] >= since_s]

        assert listeners() == [A, B]
        lab.do("cut", onu=A)
        assert listeners() == [B]


def test_omcipcap_finds_the_vlan_rule_and_no_failed_command(tmp_path):
    pytest.importorskip("omci", reason="needs omcipcap")
    path = tmp_path / "provisioning.pcapng"
    with path.open("wb") as file, pon(1, "xgs-pon") as lab:
        lab.subscribe(Capture(file.write).event)
        lab.do("provision", onu=A, vlan=1421, customer_vlan=6, multicast_vlan=50)

    def omcipcap(command):
        arguments = [sys.executable, "-m", "omci.cli", command, "-j", str(path)]
        return json.loads(subprocess.run(arguments, capture_output=True, check=True, timeout=60).stdout)

    assert set(omcipcap("check")["summary"].values()) == {0}
    (table,) = omcipcap("vlan-tbl")
    assert [(rule["data"]["f_in_vid"], rule["data"]["t_in_vid"]) for rule in table["rules"]] == [(6, 1421)]


@pytest.mark.parametrize(
    ("port", "onu", "line_mbps", "code"),
    [
        ({"standard": "g-pon"}, {}, 1244.16, 239 / 255),
        ({"standard": "xg-pon"}, {}, 2488.32, 232 / 248),
        ({"standard": "xgs-pon"}, {}, 9953.28, 216 / 248),
        ({"standard": "ng-pon2"}, {}, 9953.28, 216 / 248),
        ({"standard": "xgs-pon"}, {"standard": "xg-pon"}, 2488.32, 232 / 248),
    ],
)
@pytest.mark.parametrize("fec", [True, False])
def test_each_grant_pays_for_its_own_fec(port, onu, line_mbps, code, fec):
    with Lab({"ports": [{**port, "upstream_fec": fec, "onus": [{"serial": A, **onu}]}]}) as lab:
        lab.do("provision", onu=A, vlan=100)
        lab.do("offer", onu=A, mbps=10_000)
        lab.run("300ms")
        most_mbps = line_mbps * (code if fec else 1)
        assert 0.975 * most_mbps < lab.do("throughput", onu=A)["carried_mbps"] < most_mbps


def test_an_onu_pays_for_fec_only_while_its_light_is_weak():
    with Lab({"ports": [{"standard": "xgs-pon", "onus": [{"serial": A, "loss_db": 20, "launch_dbm": 4}]}]}) as lab:
        lab.do("provision", onu=A, vlan=100)
        lab.do("offer", onu=A, mbps=10_000)
        lab.run("300ms")
        assert lab.do("throughput", onu=A)["carried_mbps"] == pytest.approx(9870, rel=0.01)
        lab.do("attenuate", onu=A, db=7)
        lab.run("300ms")
        assert lab.do("throughput", onu=A)["carried_mbps"] == pytest.approx(8600, rel=0.01)
