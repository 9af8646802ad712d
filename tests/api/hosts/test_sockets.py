"""Hosts on QEMU's kinds of socket."""

import asyncio
import socket
from contextlib import asynccontextmanager

import pytest
from support.served import ANY_PORT, SMALL, A

from ponemu.api.hosts.attachment import parse_attachment
from ponemu.api.server.server import Server
from ponemu.lab.actions.base import parse_action
from ponemu.lab.addresses import parse_address
from ponemu.protocol.errors import ConfigError, LinkError

HOME = bytes.fromhex("020000000001")
ROUTER = bytes.fromhex("020000000002")
UP = ROUTER + HOME + b"\x88\xb5" + bytes(range(250)) * 6
DOWN = HOME + ROUTER + b"\x88\xb5short"
TAG = bytes.fromhex("81000064")


@asynccontextmanager
async def attached(*attachments):
    async with Server(SMALL, attachments=list(map(parse_attachment, attachments)), paused=True) as server:
        await server.session.run()
        await server.session.do(parse_action({"do": "provision", "onu": A, "vlan": 100}))
        server.session.paused = False
        async with asyncio.timeout(30):
            yield server


def address(server, place):
    return parse_address(server.describe()["attachments"][place].partition(":")[2], place)


def udp_socket():
    made = socket.socket(type=socket.SOCK_DGRAM)
    made.bind(ANY_PORT)
    made.setblocking(False)
    return made


async def read_frame(reader):
    return await reader.readexactly(int.from_bytes(await reader.readexactly(4)))


async def test_frames_cross_between_a_stream_and_datagrams(tmp_path):
    receive = asyncio.get_running_loop().sock_recv
    path = tmp_path / "uni"
    with udp_socket() as router, udp_socket() as stranger:
        async with attached(f"{A}/0=unix:{path}", f"nni=udp::0,:{router.getsockname()[1]}") as server:
            assert path.stat().st_mode & 0o777 == 0o600
            reader, writer = await asyncio.open_unix_connection(path)
            stream = (len(UP).to_bytes(4) + UP) * 3
            for piece in (b"\0\0\0\1!", stream[:2], stream[2:2000], stream[2000:]):
                writer.write(piece)
                await asyncio.sleep(0)
            assert [await receive(router, 2000) for _ in range(3)] == [UP[:12] + TAG + UP[12:]] * 3
            stranger.sendto(DOWN[:12] + TAG + b"\x88\xb5forged", address(server, "nni"))
            router.sendto(DOWN[:12] + TAG + DOWN[12:], address(server, "nni"))
            assert (await read_frame(reader)).rstrip(b"\0") == DOWN
            writer.write(b"GET / HTTP/1.0\r\n")
            assert await reader.read() == b""
            writer.close()
    assert not path.exists()


async def test_a_place_with_a_vlan_tags_and_filters_for_its_host():
    receive = asyncio.get_running_loop().sock_recv
    with udp_socket() as home, udp_socket() as other:
        async with attached(f"{A}=udp::0", "nni.100=tcp::0", f"nni.200=udp::0,:{other.getsockname()[1]}") as server:
            reader, writer = await asyncio.open_connection(*address(server, "nni.100"))
            second_reader, second_writer = await asyncio.open_connection(*address(server, "nni.100"))
            assert await second_reader.read() == b""
            home.sendto(UP, address(server, A))
            assert await read_frame(reader) == UP
            writer.write(len(DOWN).to_bytes(4) + DOWN)
            assert await receive(home, 2000) == DOWN.ljust(60, b"\0")
            with pytest.raises(BlockingIOError):
                other.recv(2000)
            writer.close()
            second_writer.close()


async def test_only_a_dead_socket_is_replaced(tmp_path):
    path = tmp_path / "uni"
    with socket.socket(socket.AF_UNIX) as dead:
        dead.bind(str(path))
    async with Server(SMALL, attachments=[parse_attachment(f"nni=unix:{path}")]):
        assert path.is_socket()
    path.write_text("notes")
    with pytest.raises(LinkError, match="exists already"):
        async with Server(SMALL, attachments=[parse_attachment(f"nni=unix:{path}")]):
            pass
    assert path.read_text() == "notes"


@pytest.mark.parametrize(
    ("attachments", "cause"),
    [
        (["nni"], "is not PLACE=WIRE"),
        (["wan=tap:a"], "a place is nni or"),
        (["nni.5000=tap:a"], "a VLAN is"),
        (["nni=vde:a"], "is no wire"),
        (["nni=tap:tap%d"], "a device's name"),
        (["PONE000000FF=tap:a"], "has no ONU"),
        ([f"{A}/9=tap:a"], "has no UNI 9"),
        (["nni=tap:a", "nni=tap:b"], "given twice"),
        (["nni=udp:0.0.0.0:0"], "--allow-unauthenticated"),
    ],
)
def test_a_wrong_attachment_is_refused_before_anything_is_opened(attachments, cause):
    with pytest.raises(ConfigError, match=cause):
        Server(SMALL, attachments=[parse_attachment(text) for text in attachments])
