import io
import shutil
import subprocess

import pytest
from scapy.layers.inet import IP, UDP
from scapy.layers.l2 import Ether
from scapy.utils import PcapNgReader

from ponemu.lab.transport.capture import LINK_PORT, Capture, RingCapture
from ponemu.protocol.sim.clock import FRAME, SECOND
from ponemu.protocol.sim.events import Event

MESSAGE = bytes.fromhex("00014f0a00020000").ljust(48, b"\x07")


def omci(ticks, direction, onu="PONE0000002A"):
    return Event(ticks, 3, onu, "olt", "omci", {"direction": direction, "name": "MIB reset", "hex": MESSAGE.hex()})


def fill(capture):
    capture.datagram(FRAME, True, b"odd")
    capture.datagram(24 * 3600 * SECOND, False, bytes(60_000), host=2)
    capture.event(omci(2 * SECOND, "down"))
    capture.event(omci(2 * SECOND, "up"))
    capture.event(Event(0, 0, None, "olt", "alarm", {}))


def test_scapy_reads_times_addresses_and_bytes():
    file = io.BytesIO()
    fill(Capture(file.write))
    down, up, request, response = PcapNgReader(io.BytesIO(file.getvalue()))
    assert [float(packet.time) for packet in (down, up, request)] == [0.000125, 86400, 2]
    assert (down[IP].src, down[IP].dst, down[UDP].dport) == ("192.0.2.1", "198.18.0.1", LINK_PORT)
    assert (up[IP].src, bytes(down[UDP].payload)) == ("198.18.0.3", b"odd")
    for packet in (down, up):
        checksum = packet[IP].chksum
        del packet[IP].chksum
        assert Ether(bytes(packet))[IP].chksum == checksum
    assert (request.type, bytes(request.payload)) == (0x88B5, MESSAGE)
    assert request.src == response.dst == "02:00:00:00:00:03"
    assert request.dst == response.src
    assert request.dst.endswith(":00:00:00:2a")


@pytest.mark.skipif(not shutil.which("tshark"), reason="needs tshark")
def test_tshark_reads_it(tmp_path):
    with (tmp_path / "c.pcapng").open("wb") as file:
        fill(Capture(file.write))
    command = ["tshark", "-r", file.name, "-Tfields", "-e", "eth.type", "-e", "frame.comment", "-e", "_ws.malformed"]
    rows = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    assert [row.split() for row in rows] == [["0x0800"]] * 2 + [["0x88b5", "PONE0000002A"]] * 2


def test_the_ring_keeps_the_newest_and_counts_the_rest():
    ring = RingCapture(max_bytes=1000)
    for second in range(100):
        ring.event(omci(second * SECOND, "down"))
    times = [int(packet.time) for packet in PcapNgReader(io.BytesIO(ring.to_bytes()))]
    assert times == list(range(ring.dropped, 100))
    assert 5 < len(times) < 10
