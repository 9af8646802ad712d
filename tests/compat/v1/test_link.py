"""Each end of today's UDP link works with the other end of version 1, which is played from a recording."""

import json
import socket
import struct
from collections import Counter
from pathlib import Path
from select import select

import pytest
from compat.running import ponemu_process

from ponemu.tools.scapy_layers import link

HERE = Path(__file__).parent
NETWORK = HERE / "link-network.yaml"
RECORDING = [line.split() for line in (HERE / "link.txt").read_text().splitlines()]
FROM_HOST = [bytes.fromhex(data) for sender, data in RECORDING if sender == "host"]
FROM_OLT = [bytes.fromhex(data) for sender, data in RECORDING if sender == "olt"]
ATTACH, WELCOME, STEP, REPLY, BYE = 1, 2, 4, 5, 7
HEADER = struct.Struct("!4sBBH8sI")


@pytest.fixture
def peer():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as udp:
        udp.bind(("127.0.0.1", 0))
        udp.settimeout(60)
        yield udp


def receive(peer, kind, sequence):
    """Return the session, message and sender of the datagram with this kind and number. Resent ones are skipped."""
    while True:
        datagram, sender = peer.recvfrom(65535)
        magic, version, its_kind, _, session, its_sequence = HEADER.unpack_from(datagram)
        assert (magic, version) == (b"PONL", 1)
        if (its_kind, its_sequence) == (kind, sequence):
            return session, datagram[HEADER.size :], sender
        assert its_sequence < sequence, datagram


def test_scapy_reads_the_recording():
    datagrams = [link.Datagram(data) for data in FROM_HOST + FROM_OLT]
    assert Counter(one.kind for one in datagrams) == {ATTACH: 1, WELCOME: 1, STEP: 50, REPLY: 50, BYE: 1}
    replies = [one[link.Reply] for one in datagrams if one.kind == REPLY]
    assert (sum(len(one.burst_list) for one in replies), sum(len(one.stir_list) for one in replies)) == (20, 1)
    (light,) = link.Datagram(FROM_OLT[1]).light_list
    assert (light.lit, light.delay_ticks, light.power_mdbm) == (1, 243724, -16150)


def test_todays_onu_is_activated_by_the_olt_of_version_1(peer):
    welcome, *steps, bye = FROM_OLT
    with ponemu_process("onu", NETWORK, "--connect", f"127.0.0.1:{peer.getsockname()[1]}") as process:
        session, attach, host = receive(peer, ATTACH, 0)
        assert json.loads(FROM_HOST[0][HEADER.size :]).items() <= json.loads(attach).items()

        def send(datagram):
            peer.sendto(datagram[:8] + session + datagram[16:], host)

        send(welcome)
        states = []
        for sequence, step in enumerate(steps, 1):
            send(step)
            reply = link.Reply(receive(peer, REPLY, sequence)[1])
            states += [status["state"] for _, status in json.loads(reply.control or "{}").get("status", ())]
        send(bye)
        assert process.wait(60) == 0
    assert list(dict.fromkeys(states)) == ["O1", "O2", "O3", "O4", "O5"]


def test_todays_olt_takes_a_host_of_version_1(peer):
    """Only the first Reply is played: later ones answer grants that today's OLT may place elsewhere."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        olt = probe.getsockname()
    attach, first_reply, *_ = FROM_HOST
    with ponemu_process("olt", NETWORK, "--listen", f"127.0.0.1:{olt[1]}") as process:
        while not select([peer], [], [], 0.05)[0]:
            assert process.poll() is None
            peer.sendto(attach, olt)
        assert json.loads(receive(peer, WELCOME, 0)[1])["seed"] == 4
        assert link.Step(receive(peer, STEP, 1)[1]).light_list[0].lit
        peer.sendto(first_reply, olt)
        assert link.Step(receive(peer, STEP, 2)[1]).ticks <= link.Datagram(first_reply).deadline_ticks
