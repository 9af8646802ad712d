"""The hosts on a plain cable, with scapy as the judge of their frames."""

import subprocess
import sys
from hashlib import md5
from ipaddress import IPv4Address, IPv4Network

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scapy.layers.dhcp import BOOTP, DHCP
from scapy.layers.eap import EAP, EAP_MD5, EAPOL
from scapy.layers.igmp import IGMP
from scapy.layers.inet import IP
from scapy.layers.l2 import Ether
from scapy.utils import checksum

from ponemu.lab.subscribers.dhcp import DhcpServer
from ponemu.lab.subscribers.station import Station
from ponemu.lab.subscribers.subscriber import Subscriber
from ponemu.protocol import ethernet
from ponemu.protocol.sim.clock import MILLISECOND, SECOND, Scheduler
from ponemu.protocol.sim.events import EventEmitter
from ponemu.protocol.sim.rng import CompactRng

GROUP = IPv4Address("239.1.1.1")
FROM_NETWORK = Ether(src="02:00:00:00:00:fe", dst="01:80:c2:00:00:03")


class Cable:
    def __init__(self):
        self.scheduler, self.events, self.sent, self.hosts = Scheduler(), [], [], []

    def station(self):
        mac = bytes([2, 0, 0, 0, 0, len(self.hosts) + 1])
        return Station(
            mac, (), self.scheduler, EventEmitter(self.events, self.scheduler, "onu"), CompactRng(1, mac), self.transmit
        )

    def transmit(self, frame):
        self.sent.append(frame)
        self.scheduler.after(MILLISECOND, lambda: [host.receive(frame) for host in self.hosts])

    def subscriber(self, credentials=None, dhcp=True, igmp_version=2):
        self.hosts.append(host := Subscriber(self.station(), credentials, dhcp, igmp_version))
        host.start()
        return host

    def server(self, network="10.0.0.0/24", lease_s=100):
        self.hosts.append(server := DhcpServer(self.station(), IPv4Network(network), lease_s))
        return server

    def run(self, seconds=0.1):
        self.scheduler.advance(self.scheduler.now + round(seconds * SECOND))

    def exchange(self, packet):
        self.transmit(bytes(FROM_NETWORK / packet))
        self.run()
        return Ether(self.sent[-1])

    def dhcp_types(self):
        return [packet[DHCP].options[0][1] for packet in map(Ether, self.sent) if DHCP in packet]


def test_a_lease_is_taken_renewed_and_released():
    cable = Cable()
    server, host = cable.server(), cable.subscriber()
    cable.run()
    assert (host.status()["address"], cable.dhcp_types()) == ("10.0.0.2", [1, 2, 3, 5])
    cable.run(51)
    host.stop()
    cable.run()
    assert cable.dhcp_types()[4:] == [3, 5, 7]
    assert Ether(cable.sent[4])[BOOTP].ciaddr == "10.0.0.2"
    assert not server.leases[host.station.mac].bound


def test_the_client_backs_off_and_loses_an_expired_lease():
    cable = Cable()
    host = cable.subscriber()
    cable.run(20)
    assert cable.dhcp_types() == [1, 1, 1]
    server = cable.server()
    cable.run(15)
    assert host.status()["dhcp"] == "bound"
    cable.hosts.remove(server)
    cable.run(100)
    assert (host.status()["dhcp"], host.status()["address"]) == ("selecting", None)


def test_an_exhausted_pool_serves_again_after_a_release():
    cable = Cable()
    cable.server("10.0.0.0/30")
    first, second = cable.subscriber(), cable.subscriber()
    cable.run()
    assert [host.status()["address"] for host in (first, second)] == ["10.0.0.2", None]
    assert {"layer": "dhcp", "cause": "pool-exhausted"} in [event.fields for event in cable.events]
    first.stop()
    cable.run(6)
    assert second.status()["address"] == "10.0.0.2"


@pytest.mark.parametrize(("verdict", "state", "dhcp"), [(3, "authenticated", "selecting"), (4, "failed", "idle")])
def test_eap_md5_comes_before_dhcp(verdict, state, dhcp):
    cable = Cable()
    host = cable.subscriber(("user", "secret"))
    assert Ether(cable.sent[0])[EAPOL].type == 1
    assert cable.exchange(EAPOL() / EAP(code=1, id=1, type=1))[EAP].identity == b"user"
    assert cable.exchange(EAPOL() / EAP(code=1, id=2, type=13, len=6) / b"\x20")[EAP].desired_auth_types == [4]
    answer = cable.exchange(EAPOL() / EAP_MD5(code=1, id=3, value=b"0123456789abcdef"))
    assert answer[EAP_MD5].value == md5(b"\x03secret0123456789abcdef").digest()
    assert cable.dhcp_types() == []
    cable.exchange(EAPOL() / EAP(code=verdict, id=3))
    assert (host.status()["eapol"], host.status()["dhcp"]) == (state, dhcp)


@pytest.mark.parametrize(("version", "types"), [(2, [0x16, 0x16, 0x16, 0x17]), (3, [0x22] * 4)])
def test_igmp_joins_repeats_answers_and_leaves(version, types):
    cable = Cable()
    host = cable.subscriber(dhcp=False, igmp_version=version)
    host.igmp.join(GROUP)
    cable.run(2)
    cable.exchange(IP(src="10.0.0.1", dst="224.0.0.1") / IGMP(type=0x11, mrcode=1))
    cable.run(2)
    host.igmp.leave(GROUP)
    own = [frame for frame in cable.sent if frame[6:12] == host.station.mac]
    assert [Ether(frame)[IP].payload.type for frame in own] == types
    assert [ethernet.memberships(frame)[0].joins for frame in own] == [True, True, True, False]
    assert all(checksum(ethernet.ip(frame).payload) == 0 for frame in own)


@given(st.data())
def test_damaged_frames_raise_nothing(data):
    cable = Cable()
    cable.server()
    cable.subscriber()
    cable.run()
    challenge = bytes(FROM_NETWORK / EAPOL() / EAP_MD5(code=1, id=3, value=bytes(16)))
    samples = [*cable.sent, challenge]
    cable = Cable()
    cable.server()
    hosts = cable.subscriber(), cable.subscriber(("user", "secret"))
    for sample in samples:
        damaged = bytearray(sample)
        for _ in range(data.draw(st.integers(1, 4))):
            damaged[-data.draw(st.integers(1, 40))] = data.draw(st.integers(0, 255))
        for host in cable.hosts:
            host.receive(bytes(damaged[: len(damaged) - data.draw(st.integers(0, 8))]))
    cable.run(1)
    assert hosts[1].status()["address"] is None


def test_scapy_is_loaded_without_opening_a_socket():
    program = """
import sys
from ponemu.lab.traffic.packets import layers
assert "scapy" not in sys.modules
sys.addaudithook(lambda event, args: event == "socket.__new__" and print(args))
scapy = layers()
bytes(scapy.IP(src="10.0.0.1", dst="10.0.0.2") / scapy.UDP() / scapy.BOOTP())
print("ours")
bytes(scapy.IP(dst="127.0.0.1"))
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, check=True)
    assert done.stdout.startswith(b"ours")
    assert b"No route" not in done.stderr
