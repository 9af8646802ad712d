import asyncio
import json
import random
import socket

import pytest
from support.labs import OpenLab
from support.networks import A, B, network

from ponemu.lab import Lab, LinkError
from ponemu.lab.transport.links import host_onus
from ponemu.olt import udp as service
from ponemu.protocol.link import datagrams as link
from ponemu.protocol.link.datagrams import Header, Kind, datagrams, encode_control, split_datagram

LOOPBACK = ("127.0.0.1", 0)
EVENTFUL = {
    "seed": 5,
    "ports": [
        {"standard": "g-pon", "onus": [{"serial": A, "loss_db": 31, "launch_dbm": 5}], "launch_dbm": 1.5},
        {"standard": "ng-pon2", "onus": [{"serial": B, "calibration": "none", "channel": 1}]},
    ],
    "scenario": [
        {"at": "100ms", "do": "tune", "onu": B, "channel": 2},
        {"at": "150ms", "do": "power_off", "onu": A},
        {"at": "160ms", "do": "flap", "onu": B, "times": 1},
    ],
}


class Relay(asyncio.DatagramProtocol):
    """Stands between a host and the OLT, and lets `fate` decide what becomes of each datagram."""

    def __init__(self, olt, fate):
        self.olt, self.fate, self.host, self.seen = olt, fate, None, []

    def connection_made(self, transport):
        self.transport = transport

    def datagram_received(self, data, addr):
        self.host = self.host if addr == self.olt else addr
        self.seen.append(data)
        for datagram, to in self.fate(data, self.host if addr == self.olt else self.olt):
            self.transport.sendto(datagram, to)


def unreliable(seed):
    dice, held = random.Random(seed), []

    def fate(data, to):
        harm = dice.choice(["lose", "double", "reorder"]) if dice.random() < 0.2 else None
        passing, held[:] = {None: [(data, to)], "double": [(data, to)] * 2}.get(harm, []) + held, []
        held.extend([(data, to)] * (harm == "reorder"))
        return passing

    return fate


class Apart:
    """An OLT and a host of its ONUs that share only a relay."""

    def __init__(self, description, fate=lambda data, to: [(data, to)], **options):
        self.lab, self.fate = OpenLab(description, listen=LOOPBACK, hosts_onus=False, **options), fate

    async def __aenter__(self):
        await self.lab.start()
        self.relay = Relay(self.lab.link.address, self.fate)
        self.socket, _ = await asyncio.get_running_loop().create_datagram_endpoint(lambda: self.relay, LOOPBACK)
        self.host = asyncio.create_task(host_onus(self.lab.plan, *self.socket.get_extra_info("sockname")))
        assert await self.lab.await_hosts(30) == []
        return self

    async def __aexit__(self, *_):
        await self.lab.close()
        self.host.cancel()
        await asyncio.gather(self.host, return_exceptions=True)
        self.socket.close()


def in_memory(description, duration):
    with Lab(description) as lab:
        lab.run(duration)
        return json.dumps(lab.events())


def test_udp_gives_the_events_of_memory():
    with Lab(EVENTFUL, link="udp") as lab:
        lab.run("300ms")
        assert json.dumps(lab.events()) == in_memory(EVENTFUL, "300ms")
        assert lab.events("discarded") and lab.events("tuned")


def test_another_seed_gives_other_events():
    assert in_memory(EVENTFUL | {"seed": 6}, "20ms") != in_memory(EVENTFUL, "20ms")


async def test_a_fifth_of_the_datagrams_lost_doubled_or_reordered_changes_nothing():
    async with Apart(EVENTFUL, unreliable(1)) as apart:
        await apart.lab.run("300ms")
        assert json.dumps(apart.lab.events()) == in_memory(EVENTFUL, "300ms")


async def test_a_large_step_spans_several_datagrams(monkeypatch):
    monkeypatch.setattr(link, "MAX_PART_BYTES", 300)
    crowd = network("xgs-pon", [{"count": 12}])
    async with Apart(crowd, unreliable(2)) as apart:
        await apart.lab.run("4ms")
        assert json.dumps(apart.lab.events()) == in_memory(crowd, "4ms")
    assert {header.kind for header, _ in map(split_datagram, apart.relay.seen) if header.more} == {
        Kind.STEP,
        Kind.REPLY,
    }


async def test_a_silent_host_goes_dark_and_may_attach_again(monkeypatch):
    monkeypatch.setattr("ponemu.lab.transport.links.SILENCE_LIMIT_S", 0.01)
    monkeypatch.setattr(service, "_MIN_RESENDS", 4)
    async with Apart(network("g-pon")) as apart:
        await apart.lab.run()
        passing, apart.relay.fate = apart.relay.fate, lambda *_: []
        await apart.lab.expect(state="off", alarms=["LOSi"], why={"contains": "no host"}, within="3s")
        monkeypatch.undo()
        apart.relay.fate = passing
        assert await apart.lab.await_hosts(30) == []
        await apart.lab.expect(mib_synced=True, alarms=[], within="3s")


async def test_junk_truncated_replayed_and_foreign_datagrams_harm_nobody():
    dice = random.Random(3)

    def noisy(data, to):
        old = dice.choice(apart.relay.seen)
        foreign = data[:8] + dice.randbytes(8) + data[16:]
        extras = [dice.randbytes(dice.randrange(1, 80)), data[: dice.randrange(1, Header.size)], old, foreign]
        return [(dice.choice(extras), to), (data, to)]

    apart = Apart(network("xgs-pon"), noisy)
    async with apart:
        await apart.lab.run("3s")
        await apart.lab.expect(mib_synced=True, alarms=[])
        assert {event["cause"] for event in apart.lab.events("discarded")} >= {"foreign-datagram", "unknown-session"}


async def test_a_host_that_talks_nonsense_leaves_the_other_onus_in_service():
    dice = random.Random(4)
    description = network("xgs-pon", [{"serial": A}, {"serial": B, "external": True}])

    def mangle(data, to):
        if data[5] == Kind.REPLY and dice.random() < 0.5:
            at = dice.randrange(Header.size, len(data))
            data = data[:at] + dice.randbytes(1) + data[at + 1 :] if dice.random() < 0.8 else data[:at]
        return [(data, to)]

    async with OpenLab(description, listen=LOOPBACK) as lab:
        relay = Relay(lab.link.address, mangle)
        transport, _ = await asyncio.get_running_loop().create_datagram_endpoint(lambda: relay, LOOPBACK)
        host = asyncio.create_task(host_onus(lab.plan, *transport.get_extra_info("sockname"), drops=[1]))
        await lab.await_hosts(30)
        await lab.run("5s")
        await lab.expect(onu=A, mib_synced=True, alarms=[], within="2s")
        assert lab.events("discarded", layer="link")
        json.dumps(lab.result(), allow_nan=False)
        host.cancel()
        transport.close()


async def ask_to_attach(lab, request, version=link.VERSION):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as client:
        client.setblocking(False)
        client.sendto(
            Header(kind=Kind.ATTACH, version=version, session=7).pack() + encode_control(request), lab.link.address
        )
        header, body = split_datagram(await asyncio.get_running_loop().sock_recv(client, 65536))
    return header.kind, json.loads(body)


@pytest.mark.parametrize(
    ("request_", "version", "reason"),
    [
        ({"serials": [B]}, 1, "token"),
        ({"serials": [B], "token": "sesame"}, 2, "version 1"),
        ({"serials": [A], "token": "sesame"}, 1, "external: true"),
        ({"serials": ["PONE0000DEAD"], "token": "sesame"}, 1, "there is no ONU"),
        ({"drops": [[0, 10**30]], "token": "sesame"}, 1, "rising"),
        ({"drops": [[1, 1]], "network": 1, "token": "sesame"}, 1, "other ONUs"),
        ({"token": "sesame"}, 1, "names no ONU"),
    ],
)
async def test_a_bad_attach_is_refused_with_the_reason(request_, version, reason):
    description = network("g-pon", [{"serial": A}, {"serial": B, "external": True}])
    async with OpenLab(description, listen=LOOPBACK, token="sesame") as lab:
        kind, body = await ask_to_attach(lab, request_, version)
        assert (kind, reason in body["reason"]) == (Kind.REFUSE, True)
        kind, body = await ask_to_attach(lab, {"serials": [B], "token": "sesame"})
        assert (kind, body["drops"][0]["drop"]) == (Kind.WELCOME, 1)


async def test_listening_beyond_loopback_needs_a_token():
    with pytest.raises(LinkError, match="needs a token"):
        await OpenLab(network("g-pon"), listen=("0.0.0.0", 0)).start()


def test_the_header_is_as_documented():
    assert datagrams(Kind.NEXT, b"", 0x0102030405060708, 9)[0].hex() == "504f4e4c01060000010203040506070800000009"
