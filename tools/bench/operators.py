"""The probes for SNMP and real hosts. Clients run in a thread of their own, whose CPU time is not counted."""

import asyncio
import gc
import socket
from collections.abc import Callable
from functools import partial
from time import thread_time

from ...api.hosts.attachment import parse_attachment
from ...api.server.server import Server
from ...api.snmp import ber
from ...api.snmp.message import Pdu, pack_binding
from ...api.snmp.tree import arcs
from ...lab.actions.base import parse_action
from ...lab.addresses import LOOPBACK, Address, parse_address
from ...protocol.errors import PonemuError

_ANY_PORT = (LOOPBACK, 0)
_TIMEOUT_S = 20
_OBJECTS_PER_REQUEST = 25
_TIMED_WALKS = 3
_FRAMES_IN_FLIGHT = 64
_FRAME = bytes.fromhex("020000000002 020000000001 88b5").ljust(1000, b"\0")
_ANSWER = _FRAME[6:12] + _FRAME[:6] + _FRAME[12:]


def _client_socket() -> socket.socket:
    client = socket.socket(type=socket.SOCK_DGRAM)
    client.bind(_ANY_PORT)
    client.settimeout(_TIMEOUT_S)
    return client


async def _cpu_s_to_serve(client: Callable[[], object]) -> float:
    began_s = thread_time()
    try:
        await asyncio.to_thread(client)
    except TimeoutError:
        raise PonemuError("a datagram was lost") from None
    return thread_time() - began_s


def _resume(server: Server) -> None:
    server.session.paused = False
    server.session.pacer.anchor(server.session.engine.now)


async def snmp_walk(network: str, columns: list[str]) -> dict[str, float]:
    """Measure a walk by GETBULK of each of some columns of a table of ONUs.

    The lag is that of the first walk, at real pace. The CPU time is the mean of later ones, with the clock running only
    for the walk: it would otherwise include the work that idle ONUs cause meanwhile.
    """
    async with Server(network, snmp=_ANY_PORT, paused=True) as server:
        session = server.session
        await session.run()
        gc.collect()  # the start has left a pause due, which any later allocation would set off
        figures = {}
        lags_s = [0.0]
        session.on_progress = lambda: lags_s.append(session.lag_s)
        for column in columns:
            walk = partial(_walk, server.addresses["snmp"], arcs(column), len(session.plan.onus))
            lags_s[1:] = []
            _resume(server)
            await _cpu_s_to_serve(walk)
            session.paused = True
            figures[f"lag_s {column}"] = max(lags_s)
            cpu_s = 0.0
            for _ in range(_TIMED_WALKS):
                await session.run("2s")  # so that no reading is reused
                cpu_s += await _cpu_s_to_serve(walk)
            figures[f"cpu_s {column}"] = cpu_s / _TIMED_WALKS
        return figures


def _walk(agent: Address, column: ber.Oid, rows: int) -> None:
    last = column
    with _client_socket() as manager:
        while rows:
            wanted = min(rows, _OBJECTS_PER_REQUEST)
            manager.sendto(_get_bulk(last, wanted), agent)
            bindings = ber.unpack(manager.recv(2**16))
            for _ in range(3):  # the message, its PDU, and the list of bindings
                bindings = ber.unpack(bindings[-1].contents)
            last = ber.read_oid(ber.unpack(bindings[-1].contents)[0].contents)
            if len(bindings) != wanted or last[: len(column)] != column:
                raise PonemuError("the column lacks rows")
            rows -= wanted


def _get_bulk(after: ber.Oid, repetitions: int) -> bytes:
    numbers = b"".join(ber.integer(number).pack() for number in (1, 0, repetitions))
    unit = ber.pack(Pdu.GET_BULK, numbers + ber.pack(ber.SEQUENCE, pack_binding(after, ber.octets(b""))))
    return ber.pack(ber.SEQUENCE, ber.integer(1).pack() + ber.octets(b"public").pack() + unit)


async def host_frames(network: str, frames: int) -> dict[str, float]:
    """Measure frames per CPU second between a host on a UNI and one on the NNI, half of them each way."""
    with _client_socket() as home, _client_socket() as router:
        serial = Server(network).session.plan.onus[0].drop.name
        hosts = {serial: home, "nni.100": router}
        wires = [parse_attachment(f"{place}=udp::0,:{host.getsockname()[1]}") for place, host in hosts.items()]
        async with Server(network, attachments=wires, paused=True) as server:
            await server.session.run()
            await server.session.do(parse_action({"do": "provision", "onu": serial, "vlan": 100}))
            _resume(server)
            for place, wire in server.describe()["attachments"].items():
                hosts[place].connect(parse_address(wire.removeprefix("udp:"), place))
            return {"per_s": frames / await _cpu_s_to_serve(partial(_exchange, home, router, frames))}


def _exchange(home: socket.socket, router: socket.socket, frames: int) -> None:
    for sender, receiver, frame in (home, router, _FRAME), (router, home, _ANSWER):
        for number in range(frames // 2 + _FRAMES_IN_FLIGHT):
            if number >= _FRAMES_IN_FLIGHT:
                receiver.recv(2**16)
            if number < frames // 2:
                sender.send(frame)


class _RelayEnd(asyncio.DatagramProtocol):
    """One of the two sockets of a bare relay."""

    other: asyncio.DatagramTransport

    def datagram_received(self, data: bytes, addr: Address) -> None:
        self.other.sendto(data)


async def _relay_frames(frames: int) -> float:
    loop = asyncio.get_running_loop()
    with _client_socket() as home, _client_socket() as router:
        near, near_end = await loop.create_datagram_endpoint(_RelayEnd, _ANY_PORT, home.getsockname())
        far, far_end = await loop.create_datagram_endpoint(_RelayEnd, _ANY_PORT, router.getsockname())
        near_end.other = far
        far_end.other = near
        home.connect(near.get_extra_info("sockname"))
        router.connect(far.get_extra_info("sockname"))
        cpu_s = await _cpu_s_to_serve(partial(_exchange, home, router, frames))
        near.close()
        far.close()
    return frames / cpu_s


def relay_frames(frames: int) -> dict[str, float]:
    """Measure the same through a relay on the standard library's loop, which only passes datagrams on."""
    return {"per_s": asyncio.run(_relay_frames(frames))}
