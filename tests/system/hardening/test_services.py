"""Junk at the sockets of servers that the tests start, after which the ONUs have to be in service as before."""

import asyncio
import json
import socket
import struct
from contextlib import suppress
from random import Random

import httpx
import pytest
from support.labs import OpenLab
from support.networks import A, B, C, network
from system.hardening.dice import Dice, spoil_bytes, spoil_tree
from system.hardening.targets import STANDARDS, HostileHost, draw_action

from ponemu.api import omci_udp
from ponemu.api.server.server import Server
from ponemu.lab.transport.links import host_onus
from ponemu.olt import udp as service
from ponemu.onu.host.udp import OnuService
from ponemu.protocol.link.datagrams import Kind, datagrams, encode_control

LOOPBACK = ("127.0.0.1", 0)
GET = struct.pack("!30sH", b"pon0", 1) + bytes.fromhex("0001490a010000008000").ljust(40, b"\0")
FOREIGN = [b"", b"\0", b"GET / HTTP/1.1\r\n\r\n", bytes(60_000), GET, *datagrams(Kind.BYE, b"", 7)]
seeds = pytest.mark.parametrize("seed", [1, *(pytest.param(n, marks=pytest.mark.campaign) for n in range(2, 21))])


def dice_of(seed):
    return Dice(Random(seed).randbytes(4))


def junk(dice, true_ones):
    """Random, foreign, truncated, spoilt or replayed."""
    true = dice.choice(true_ones)
    kinds = dice.randbytes(dice.randrange(200)), dice.choice(FOREIGN), true[: dice.randrange(len(true))]
    return dice.choice((*kinds, spoil_bytes(dice, true), true))


@pytest.fixture
def stranger():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
        sender.bind(LOOPBACK)
        sender.setblocking(False)
        yield sender


@pytest.fixture
def loop_errors():
    """What an event loop would only log."""
    errors = []
    yield lambda: asyncio.get_running_loop().set_exception_handler(lambda _, context: errors.append(context))
    assert not errors


def undisturbed(lab, *serials):
    for serial in serials:
        assert lab.onu(serial)["in_service"] and len(lab.events("in_service", onu=serial)) == 1


@seeds
async def test_both_ends_of_the_link(seed, stranger, monkeypatch, loop_errors):
    loop_errors()
    dice, heard, hosts = dice_of(seed), [], []
    for end in service.OltService, OnuService:

        def overheard(self, data, addr, receive=end.datagram_received):
            if addr != stranger.getsockname():
                heard.append(data)
                hosts.extend([addr] * isinstance(self, service.OltService))
            receive(self, data, addr)

        monkeypatch.setattr(end, "datagram_received", overheard)
    description = network(STANDARDS[seed % 5], [{"serial": A}, {"serial": B, "external": True}])
    async with OpenLab(description, link="udp", listen=LOOPBACK) as lab:
        host = asyncio.create_task(host_onus(lab.plan, *lab.link.address, drops=[1]))
        await lab.await_hosts(60)
        await lab.run()
        for _ in range(30):
            for _ in range(20):
                stranger.sendto(junk(dice, heard), dice.choice((lab.link.address, lab.link.address, *set(hosts))))
            await lab.run("500ms")
        undisturbed(lab, A, B)
        assert lab.link.discarded > 50 and not host.done()
    await host


@seeds
async def test_a_host_that_sends_junk_in_its_own_session(seed, loop_errors):
    loop_errors()
    dice, loop = dice_of(seed), asyncio.get_running_loop()
    description = network(STANDARDS[seed % 5], [{"serial": A}, {"serial": B, "external": True}, {"serial": C}])
    async with OpenLab(description, listen=LOOPBACK) as lab:
        host = HostileHost(dice, lab.plan)
        host.rate = 10**9
        transport, _ = await loop.create_datagram_endpoint(lambda: host, remote_addr=lab.link.address)
        await lab.await_hosts(60)
        await lab.run()
        for _ in range(100):
            if (datagram := junk(dice, host.sent))[5:6] != bytes([Kind.BYE]):
                transport.sendto(datagram)
            await lab.run("200ms")
        undisturbed(lab, A, C)
        transport.close()


async def test_attaches_beyond_the_rate_get_no_answer(stranger, monkeypatch):
    monkeypatch.setattr(service, "monotonic", lambda: 5.0)
    async with OpenLab(network("g-pon"), link="udp") as lab:
        await lab.run()
        olt, answers = lab.link._service, 0
        for session in range(service.MAX_ATTACHES_PER_S + 500):
            olt.datagram_received(datagrams(Kind.ATTACH, encode_control({}), session)[0], stranger.getsockname())
            with suppress(BlockingIOError):
                answers += bool(stranger.recv(1000))
        assert (answers, lab.link.discarded) == (service.MAX_ATTACHES_PER_S - 1, 501)  # one was the lab's own
        await lab.run("3s")
        undisturbed(lab, A, B)


@seeds
async def test_raw_omci(seed, stranger, loop_errors):
    loop_errors()
    dice = dice_of(seed)
    async with Server(network(STANDARDS[seed % 5]), omci_udp=LOOPBACK, paused=True, history=10**5) as server:
        lab, address = server.session, server.addresses["omci_udp"]
        await lab.run()
        stranger.sendto(GET[:30] + b"\xff\xfe" + GET[32:], address)  # junk seldom spoils the ONU-ID alone
        for _ in range(40):
            for _ in range(20):
                stranger.sendto(junk(dice, [GET]), address)
                await asyncio.sleep(0)
            await lab.run("50ms")
        undisturbed(lab, *(row["serial"] for row in lab.onus() if row["onu_id"] != 1))
        assert {"bad-length", "unknown-onu"} <= {event["cause"] for event in lab.events("discarded")}


async def test_raw_omci_beyond_the_rate_is_dropped(stranger, monkeypatch):
    monkeypatch.setattr(omci_udp, "monotonic", lambda: 5.0)
    async with Server(network("g-pon"), omci_udp=LOOPBACK, paused=True, history=10**5) as server:
        await server.session.run()
        for datagram in [b""] * omci_udp.MAX_DATAGRAMS_PER_S + [GET]:
            server.omci.datagram_received(datagram, stranger.getsockname())
        await server.session.run("1s")
        assert not server.session.events("omci") and len(server.session.events("discarded")) == 100


async def exchange(address, request):
    """The beginning of the answer, if there is one."""
    reader, writer = await asyncio.open_connection(*address)
    try:
        writer.write(request)
        with suppress(TimeoutError, ConnectionError):
            return await asyncio.wait_for(reader.read(200), 0.05)
        return b""
    finally:
        writer.transport.abort()


def http_request(method, target, body=b""):
    head = f"{method} {target} HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Type: application/json\r\n"
    return f"{head}Content-Length: {len(body)}\r\n\r\n".encode() + body


@seeds
async def test_http(seed, caplog):
    dice = dice_of(seed)
    values = [A, A, "0", "1", "-1", "9" * 30, "nan", "%00", "%ff", "%ed%a0%80", "..%2f..", "true", "omci", "x" * 3000]
    async with Server(network("xgs-pon"), http=LOOPBACK, paused=True, history=10**5) as server:
        await server.session.run()
        async with httpx.AsyncClient(base_url=server.url, trust_env=False) as client:
            paths = (await client.get("/api/v1/openapi.json")).raise_for_status().json()["paths"]
        statuses = []
        for _ in range(150):
            path, operation = dice.choice([(path, ways["get"]) for path, ways in paths.items() if "get" in ways])
            query = {one["name"]: dice.choice(values) for one in operation.get("parameters", ())}
            asked = "&".join(f"{key}={value}" for key, value in query.items() if dice.one_in(2))
            request = http_request("GET", f"{path.format_map(query)}?{asked}")
            if dice.one_in(3):
                action = spoil_tree(dice, draw_action(dice)) | {"do": dice.choice(("trace", "omci_get", "frames", 5))}
                body = dice.choice((json.dumps(action).encode(), b"[" * 100_000, b'{"do":' + b"9" * 5000 + b"}"))
                request = http_request("POST", "/api/v1/actions", body)
            answer = await exchange(server.addresses["http"], junk(dice, [request]) if dice.one_in(3) else request)
            statuses.append(answer[9:12])
            assert not answer.startswith(b"HTTP/1.1 500"), request[:300]
        assert {b"200", b"400"} <= set(statuses)
        await server.session.run("3s")
        undisturbed(server.session, A, B)
    assert not [record.getMessage() for record in caplog.records if record.exc_info]


@seeds
@pytest.mark.parametrize("transport", ["grpcio", "pygrpc-native"])
async def test_grpc(seed, transport, caplog):
    grpc = pytest.importorskip("grpc")
    from support.openolt import _METHODS, CHANNEL_OPTIONS, request_type

    from ponemu.api.openolt.server import OpenOltServer

    dice, preface = dice_of(seed), b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n" + bytes.fromhex("000000040000000000")
    harmful = ("Reboot", "DisableOlt", "DisablePonIf", "EnableIndication")
    description = {"ports": [{"standard": STANDARDS[seed % 4], "onus": [{"serial": serial}]} for serial in (A, B)]}
    async with OpenLab(description, decides_activation=False, manages_omci=False) as lab:
        server = OpenOltServer(lab, *LOOPBACK, transport)
        address = await server.start()
        for port, serial, onu_id in (0, A, 1), (1, B, 77):
            lab.olt.ports[port].activate(lab.context.onu_at_olt(serial).serial, onu_id)
        await lab.run()
        for _ in range(8):
            await exchange(address, preface * dice.randrange(2) + junk(dice, [preface]))
        async with grpc.aio.insecure_channel("{}:{}".format(*address), CHANNEL_OPTIONS) as channel:
            for _ in range(400):
                name = dice.choice([name for name in _METHODS.keys() if name not in harmful])  # noqa: SIM118
                request = extreme(dice, request_type(name)()).SerializeToString()
                call = channel.unary_unary(f"/openolt.Openolt/{name}")
                try:
                    await call(spoil_bytes(dice, request) if dice.one_in(5) else request, timeout=60)
                except grpc.aio.AioRpcError as error:
                    assert error.code().name not in ("UNKNOWN", "UNAVAILABLE", "DEADLINE_EXCEEDED"), (name, error)
                await lab.run("1ms")
        await lab.run("3s")
        undisturbed(lab, B)
        await server.stop()
    assert not [record.getMessage() for record in caplog.records if record.exc_info]


def extreme(dice, message):
    """Fills a protobuf message. It mostly names the ONU that exists, so that the other values are looked at."""
    for field in message.DESCRIPTOR.fields:
        if field.message_type and field.message_type.GetOptions().map_entry:
            getattr(message, field.name)[dice.choice((0, 7, 2**32 - 1))] if dice.one_in(9) else None
        elif field.message_type:
            inner = getattr(message, field.name)
            for _ in range(dice.choice((0, 1, 1, 2))):
                extreme(dice, inner.add() if field.is_repeated else inner)
        elif not field.is_repeated:
            usual = {"onu_id": 1, "intf_id": 0, "access_intf_id": 0}.get(field.name)
            numbers = [0, 0, 1, 2, 100, 1024, 4096, 2**31 - 1, 2**32 - 1, -1, -(2**31), 2**64 - 1]
            texts = ["upstream", "downstream", "multicast", "single_tag", "double_tag", "untagged", "", "é"]
            octets = [b"", b"PONE", GET[32:].hex().encode(), dice.randbytes(6), dice.randbytes(70)]
            choices = {field.TYPE_STRING: texts, field.TYPE_BYTES: octets}.get(field.type, numbers)
            with suppress(ValueError, OverflowError):
                setattr(message, field.name, dice.choice(choices) if usual is None or dice.one_in(9) else usual)
    return message
