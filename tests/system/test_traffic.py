"""Frames through the whole PON, provisioned by the OLT's own manager."""

from collections import Counter

import pytest
from scapy.layers.eap import EAP, EAPOL
from scapy.layers.inet import IP, UDP
from scapy.layers.l2 import Dot1AD, Dot1Q, Ether

from ponemu.lab import Lab
from ponemu.protocol.errors import ActionError

ONU, NEIGHBOUR = "PONE00000001", "PONE00000002"
GROUP = "239.1.1.1"


def running(standard="xgs-pon", count=1, link="memory", **onu):
    lab = Lab({"ports": [{"standard": standard, "onus": [{"serial": ONU, "count": count, **onu}]}]}, link=link)
    lab.run()
    return lab


def exchange(lab, **down):
    """Sends a frame each way, and tells how many arrived upstream and downstream."""
    since = f"{lab.now_s + 0.001}s"
    lab.run("2ms")
    lab.do("inject", onu=ONU)
    lab.do("inject", onu=ONU, direction="down", **{"vlan": 100} | down)
    lab.run("10ms")
    return lab.do("frames", since=since)["count"], lab.do("frames", onu=ONU, since=since)["count"]


def gem_frames(lab):
    return Counter(lab._drive(lab._session.context.command(ONU, "inspect"))["counters"])


@pytest.mark.parametrize(
    ("standard", "link"),
    [("g-pon", "memory"), ("xg-pon", "memory"), ("xgs-pon", "udp"), ("ng-pon2", "memory")],
)
def test_frames_cross_whole_when_fragmented_and_encrypted(standard, link):
    with running(standard, link=link) as lab:
        lab.do("provision", onu=ONU, vlan=100, s_vlan=1000, encrypted=True, max_mbps=20)
        lab.run("100ms")
        on_fibre, before = [], gem_frames(lab)
        lab._session.engine.tap_frame = lambda frame: on_fibre.append(frame.data) or [frame]
        secret = b"not for the neighbours "
        payloads = [IP(src="10.0.0.2", dst="10.0.0.1") / UDP() / (secret * 64)[: 1472 - n] for n in range(0, 700, 5)]
        up = Ether(src="02:00:00:00:00:01", dst="02:00:00:00:00:02")
        down = Ether(src="02:00:00:00:00:02", dst="02:00:00:00:00:01")
        tags = Dot1AD(vlan=1000) / Dot1Q(vlan=100)
        for payload in payloads:
            lab.inject(down / tags / payload)
        for payload in payloads[::8]:
            lab.inject(up / payload, ONU)
        lab.run("100ms")
        assert lab.frames() == [bytes(up / tags / payload) for payload in payloads[::8]]
        assert lab.frames(ONU) == [bytes(down / payload) for payload in payloads]
        assert lab.events("discarded") == []
        assert on_fibre
        assert not any(secret in data for data in on_fibre)
        pieces = gem_frames(lab) - before
        assert pieces["gem_frames_up"] > len(payloads[::8])
        assert pieces["gem_frames_down"] > len(payloads)


def test_without_encryption_the_fibre_shows_the_frames():
    lab, on_fibre = running(), []
    lab.do("provision", onu=ONU, vlan=100)
    lab._session.engine.tap_frame = lambda frame: on_fibre.append(frame.data) or [frame]
    sent = bytes.fromhex(lab.do("inject", vlan=100)["hex"])
    lab.run("1ms")
    assert any(sent in data for data in on_fibre)


@pytest.mark.parametrize(
    ("part", "named", "stops_downstream"),
    [
        ("t-cont", "(262/", False),
        ("gal-profile", "(272/", True),
        ("bridge", "(45/", True),
        ("uni-port", "(47)", True),
        ("tagging", "(171)", False),
        ("mapper", "(130/", True),
        ("ani-port", "(47)", True),
        ("gem-port", "(268", True),
        ("gem-interworking", "(266", True),
        ("flows", "OLT switch", True),
    ],
)
def test_leaving_out_a_part_stops_traffic_and_the_trace_names_it(part, named, stops_downstream):
    lab = running()
    lab.do("provision", onu=ONU, vlan=100, omit=part)
    assert exchange(lab) == (0, int(not stops_downstream))
    assert named in lab.do("trace", onu=ONU)["why"]
    down = lab.do("trace", onu=ONU, direction="down", vlan=100)
    assert named in down["why"] if stops_downstream else down["delivered"]


@pytest.mark.parametrize("profile", ["bridge", "four-port", "veip-gateway"])
def test_traffic_follows_the_service_and_the_fibre(profile):
    lab = running("g-pon", profile=profile)
    assert exchange(lab) == (0, 0)
    lab.do("provision", onu=ONU, vlan=100)
    assert exchange(lab) == (1, 1)
    assert exchange(lab, vlan=101) == (1, 0)
    trace = lab.do("trace", onu=ONU)
    assert trace["arrivals"][0]["hex"] == lab.frames()[0].hex()
    assert [hop["class_id"] for hop in trace["hops"]][1:] == [171, 47, 45, 84, 47, 130, 266, 268, 277, 262, None, None]
    lab.do("cut", onu=ONU)
    lab.run("1s")
    assert exchange(lab) == (0, 0)
    assert "not in service" in lab.do("trace", onu=ONU)["why"]
    lab.do("repair", onu=ONU)
    lab.run()
    assert exchange(lab) == (1, 1)
    lab.do("deprovision", onu=ONU)
    assert exchange(lab) == (0, 0)


def test_the_default_uni_is_the_one_that_provision_takes(tmp_path):
    (profile := tmp_path / "both.yaml").write_text("{ethernet_unis: [0x101], veips: [0x601]}")
    lab = running(profile=str(profile))
    lab.do("provision", onu=ONU, vlan=200, uni=0)
    lab.do("provision", onu=ONU, vlan=100)
    assert lab.do("trace", onu=ONU)["arrivals"][0]["vlans"] == [100]


def test_a_stream_reaches_only_those_who_have_joined():
    lab = running(count=2)
    for onu in (ONU, NEIGHBOUR):
        lab.do("provision", onu=onu, vlan=100, multicast_vlan=3000)
        lab.do("add_subscriber", onu=onu, dhcp=False, igmp_version=2)

    def viewers():
        lab.run("3s")
        since = f"{lab.now_s}s"
        lab.do("inject", vlan=3000, group=GROUP)
        lab.run("5ms")
        found = [onu for onu in (ONU, NEIGHBOUR) if lab.do("frames", onu=onu, since=since)["count"] == 1]
        traces = {onu: lab.do("trace", onu=onu, direction="down", vlan=3000, group=GROUP) for onu in (ONU, NEIGHBOUR)}
        assert [onu for onu, trace in traces.items() if trace["delivered"]] == found
        return found

    assert viewers() == []
    lab.do("join", onu=ONU, group=GROUP)
    assert viewers() == [ONU]
    lab.do("join", onu=NEIGHBOUR, group=GROUP)
    assert viewers() == [ONU, NEIGHBOUR]
    lab.do("leave", onu=ONU, group=GROUP)
    assert viewers() == [NEIGHBOUR]
    assert [one["groups"] for one in lab.do("subscribers")] == [{}, {GROUP: 2}]


def test_dhcp_succeeds_once_the_service_is_there_and_repeats_exactly():
    def history(link):
        with running(count=2, link=link) as lab:
            lab.do("dhcp_server", network="192.168.7.0/24", lease="20s")
            for onu in (ONU, NEIGHBOUR):
                lab.do("add_subscriber", onu=onu)
            lab.run("1s")
            assert lab.do("leases") == []
            for onu in (ONU, NEIGHBOUR):
                lab.do("provision", onu=onu, vlan=100)
            lab.run("30s")
            addresses = sorted(one["address"] for one in lab.do("subscribers"))
            assert addresses == ["192.168.7.2", "192.168.7.3"]
            lab.do("remove_subscriber", onu=ONU)
            lab.run("10ms")
            assert [lease["vlans"] for lease in lab.do("leases")] == [[100]]
            return lab.events()

    assert history("memory") == history("udp")


def test_a_supplicant_talks_to_an_authenticator_behind_the_nni():
    lab = running()
    lab.do("provision", onu=ONU, vlan=100)
    mac = lab.do("add_subscriber", onu=ONU, eapol=True, identity="alice", dhcp=False)["mac"]
    for message in (EAP(code=1, id=1, type=1), EAP(code=3, id=1)):
        lab.run("10ms")
        lab.inject(Ether(src="02:00:00:00:00:fe", dst=mac) / Dot1Q(vlan=100) / EAPOL() / message)
    lab.expect(event="eapol", onu=ONU, within="10ms", **{"with": {"state": "authenticated"}})
    start, identity = lab.packets()
    assert (start[EAPOL].type, identity[EAP].identity) == (1, b"alice")


@pytest.mark.parametrize("standard", ["g-pon", "xg-pon", "xgs-pon"])
def test_load_is_carried_up_to_the_contract_beside_real_frames(standard):
    lab = running(standard)
    lab.do("provision", onu=ONU, vlan=100, assured_mbps=50, max_mbps=200)
    for offered, carried in ((1, 1), (120, 120), (900, 199), (0, 0)):
        lab.do("offer", onu=ONU, mbps=offered)
        lab.run("200ms")
        assert lab.do("throughput", onu=ONU)["carried_mbps"] == pytest.approx(carried, rel=0.02)
        assert exchange(lab) == (1, 1)


def test_pm_counts_the_traffic():
    lab = running()
    lab.do("provision", onu=ONU, vlan=100)
    lab.do("omci_create", onu=ONU, class_id=296, instance=0x101)
    lab.do("inject", onu=ONU, size=200, count=7)
    values = lab.do("omci_get", onu=ONU, class_id=296, instance=0x101, attributes=["packets", "octets"], current=True)
    assert values["values"] == {"packets": 7, "octets": 1400}


@pytest.mark.parametrize("name", ["triple-play", "dba"])
def test_shipped_networks_meet_their_expectations(name):
    with Lab(name, history=0) as lab:
        lab.run()
        assert (lab.failures, lab.warnings) == ([], [])


@pytest.mark.parametrize(
    ("action", "words"),
    [
        ({"do": "inject", "hex": "0011"}, "14 to 9216 bytes"),
        ({"do": "inject", "hex": "00" * 60, "vlan": 5}, "does not go with hex"),
        ({"do": "inject", "direction": "up"}, "needs an onu"),
        ({"do": "inject", "onu": ONU, "uni": 1}, "has no UNI 1"),
        ({"do": "inject", "group": "10.0.0.1"}, "no multicast group"),
        ({"do": "inject", "source": "02:00"}, "six bytes"),
        ({"do": "frames", "onu": NEIGHBOUR}, "no ONU"),
        ({"do": "join", "onu": ONU, "group": GROUP}, "no subscriber named"),
        ({"do": "leases"}, "no DHCP server"),
        ({"do": "dhcp_server", "network": "10.0.0.0/31"}, "/12 to /30"),
    ],
)
def test_bad_requests_are_refused_with_the_cause(action, words):
    with Lab({"ports": [{"standard": "g-pon", "onus": [{"serial": ONU}]}]}) as lab, pytest.raises(ActionError) as error:
        lab.do(action)
    assert words in str(error.value)


@pytest.mark.parametrize("extra_db", [13, 15, 17])
def test_no_frame_gets_through_in_the_moment_after_a_sudden_loss(extra_db):
    lab = running("g-pon", loss_db=20)
    lab.do("provision", onu=ONU, vlan=100)
    lab.do("attenuate", onu=ONU, db=extra_db)
    lab.do("inject", onu=ONU, direction="down", vlan=100, count=20, size=1500)
    lab.run("10ms")
    assert lab.do("frames", onu=ONU)["count"] == 0
