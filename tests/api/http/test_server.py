"""No client can hold a connection's place by doing nothing."""

import asyncio
from contextlib import AsyncExitStack, suppress

import pytest
from support.served import serving

from ponemu.api.http import guard, server

GET = b"GET /api/v1/health HTTP/1.1\r\nHost: localhost\r\n\r\n"
POST = b"POST /api/v1/actions HTTP/1.1\r\nHost: localhost\r\nContent-Length: 100000\r\n\r\n{"
LONG_ANSWERS = b"GET /openapi.json HTTP/1.1\r\nHost: localhost\r\n\r\n" * 200


async def connect(api, stack, sent):
    reader, writer = await asyncio.open_connection(*api.server.addresses["http"])
    stack.callback(writer.transport.abort)
    writer.write(sent)
    return reader, writer


async def until_closed(reader, writer=None):
    """Return what the server sends until it closes. Meanwhile, a writer trickles bytes."""
    received = b""
    async with asyncio.timeout(30):
        with suppress(ConnectionError):
            while not reader.at_eof():
                if writer:
                    writer.write(b"x")
                with suppress(TimeoutError):
                    received += await asyncio.wait_for(reader.read(65536), 0.02)
    return received


async def test_a_connection_that_sends_nothing_is_closed(monkeypatch):
    monkeypatch.setattr(server, "HEADERS_TIMEOUT_S", 0.2)
    async with serving(settle=False) as api, AsyncExitStack() as stack:
        reader, _ = await connect(api, stack, b"")
        assert await until_closed(reader) == b""


@pytest.mark.parametrize(
    ("sent", "answer"),
    [
        (GET[:-2], b""),
        (GET, b"HTTP/1.1 200"),
        (POST, b"HTTP/1.1 408"),
        (POST.replace(b"localhost", b"x"), b"HTTP/1.1 403"),
    ],
    ids=["headers", "next headers", "body", "refused body"],
)
async def test_trickling_does_not_put_off_a_deadline(monkeypatch, sent, answer):
    monkeypatch.setattr(server, "HEADERS_TIMEOUT_S", 0.2)
    monkeypatch.setattr(guard, "BODY_TIMEOUT_S", 0.2)
    async with serving(settle=False) as api, AsyncExitStack() as stack:
        received = await until_closed(*await connect(api, stack, sent))
    assert received[:12] == answer


async def test_a_slow_answer_and_the_pause_after_it_have_no_such_deadline(monkeypatch):
    monkeypatch.setattr(server, "HEADERS_TIMEOUT_S", 0.1)
    poll = GET.replace(b"health", b"events?event=alarm&wait_s=0.5")
    async with serving(settle=False) as api, AsyncExitStack() as stack:
        reader, writer = await connect(api, stack, poll)
        await api.read("events", event="alarm", wait_s=1)
        writer.write(GET.replace(b"\r\n\r\n", b"\r\nConnection: close\r\n\r\n"))
        assert (await until_closed(reader)).count(b"HTTP/1.1 200") == 2


@pytest.mark.parametrize(
    "sent", [b"", GET, POST, LONG_ANSWERS], ids=["silent", "kept alive", "slow body", "not reading"]
)
async def test_idle_connections_make_room_before_their_deadlines(monkeypatch, sent):
    monkeypatch.setattr(server, "MAX_CONNECTIONS", 4)
    monkeypatch.setattr(server, "_SPARE_CONNECTIONS", 2)
    monkeypatch.setattr(server, "HEADERS_TIMEOUT_S", 1000)
    monkeypatch.setattr(guard, "BODY_TIMEOUT_S", 1000)
    async with serving(settle=False) as api, AsyncExitStack() as stack:
        for _ in range(3):
            await connect(api, stack, sent)
        async with asyncio.timeout(30):
            while (await api.get("health")).status_code != 200:
                await asyncio.sleep(0.05)
