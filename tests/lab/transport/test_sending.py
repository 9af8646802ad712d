"""The link on a system that limits the size of a datagram, as macOS does."""

import asyncio
import errno
import json
import os
import socket
import sys
from pathlib import Path

import pytest
from support.labs import OpenLab
from support.networks import network

from ponemu.lab import Lab, LinkError
from ponemu.lab.event_loop import new_event_loop
from ponemu.lab.transport import links
from ponemu.protocol.link import datagrams as link

MACOS_BYTES = 9216
CROWD = {"ports": [{"standard": "xgs-pon", "count": 5, "onus": [{"count": 128}]}]}


@pytest.fixture
def cap(monkeypatch):
    """Make sockets refuse longer datagrams, or only those of a kind. Returns the sizes of those that were sent."""
    monkeypatch.setitem(sys.modules, "uvloop", None)  # its sockets are not Python's

    def cap(limit_bytes, kind=None, number=errno.EMSGSIZE):
        sizes = []

        def capped(send):
            def checked(self, data, *address):
                if data[:4] == link.MAGIC:
                    if len(data) > limit_bytes and kind in (None, data[5]):
                        raise OSError(number, os.strerror(number))
                    sizes.append(len(data))
                return send(self, data, *address)

            return checked

        for name in "send", "sendto":
            monkeypatch.setattr(socket.socket, name, capped(getattr(socket.socket, name)))
        return sizes

    return cap


def events_of(link_kind):
    with Lab(CROWD, link=link_kind) as lab:
        lab.run("1ms")
        return lab.events()


def test_a_large_network_runs_within_the_limit_of_macos(cap):
    sizes = cap(MACOS_BYTES)
    assert events_of("udp") == events_of("memory")
    assert max(sizes) == 8192


def test_parts_of_32_kib_are_still_taken(cap, monkeypatch):
    sizes = cap(65_507)
    monkeypatch.setattr(link, "MAX_PART_BYTES", 32_768)
    assert events_of("udp") == events_of("memory")
    assert max(sizes) == 32_788


@pytest.mark.parametrize("kind", [link.Kind.ATTACH, link.Kind.WELCOME, link.Kind.STEP, link.Kind.REPLY])
def test_a_failed_send_ends_the_run_with_its_cause(cap, ponemu, kind):
    cap(0, kind)
    status, out, err = ponemu("run")
    assert (status, out) == (2, "")
    assert "cannot send a Welcome" in err or "a datagram cannot be sent: Message too long" in err


def test_uvloop_reports_a_failed_send_too(monkeypatch):
    monkeypatch.setattr(links, "encode_step", lambda _: bytes(70_000))
    monkeypatch.setattr(link, "MAX_PART_BYTES", 70_000)
    with pytest.raises(LinkError, match="Message too long"), Lab(network("g-pon"), link="udp") as lab:
        lab.run("1ms")


def test_an_unreachable_olt_is_waited_for_and_the_cause_is_named(cap, ponemu):
    cap(0, number=errno.ENETUNREACH)
    with socket.socket(type=socket.SOCK_DGRAM) as olt:
        olt.bind(("127.0.0.1", 0))
        err = ponemu("onu", "demo", "--connect", f":{olt.getsockname()[1]}", "--wait", "10ms").err
    assert "does not answer; is it running? (a datagram cannot be sent: Network is unreachable)" in err


def test_without_uvloop_the_loop_is_a_selector(cap):
    with asyncio.Runner(loop_factory=new_event_loop) as runner:
        assert isinstance(runner.get_loop(), asyncio.SelectorEventLoop)


def test_the_example_onu_sends_parts_of_the_same_size():
    example = (Path(__file__).parents[3] / "examples" / "onu.py").read_text("utf-8")
    assert f"PART_BYTES = {link.MAX_PART_BYTES:_}" in example


async def attach(lab, request, session):
    with socket.socket(type=socket.SOCK_DGRAM) as host:
        host.setblocking(False)
        host.sendto(link.single_datagram(link.Kind.ATTACH, link.encode_control(request), session), lab.link.address)
        header, body = link.split_datagram(await asyncio.get_running_loop().sock_recv(host, 65536))
    return header.kind, json.loads(body)


async def test_a_welcome_is_never_cut_and_one_that_cannot_be_sent_becomes_a_refusal(cap):
    async with OpenLab(CROWD, listen=("127.0.0.1", 0), hosts_onus=False) as lab:
        serials = [onu["serial"] for onu in lab.onus()]
        _, welcome = await attach(lab, {"serials": serials[:128]}, 1)
        assert len(welcome["drops"]) == 128
        cap(MACOS_BYTES)
        kind, refusal = await attach(lab, {"serials": serials[128:256]}, 2)
        assert (kind, "fewer `serials`" in refusal["reason"]) == (link.Kind.REFUSE, True)
        _, welcome = await attach(lab, {"serials": serials[128:192]}, 3)
        assert len(welcome["drops"]) == 64


async def test_a_silent_host_without_onus_loses_its_place(monkeypatch):
    monkeypatch.setattr(links, "_MAX_EMPTY_HOSTS", 1)
    async with OpenLab(network("g-pon"), listen=("127.0.0.1", 0)) as lab:
        request = links.attach_request(lab.plan, [], None)
        assert [(await attach(lab, request, session))[0] for session in (1, 2)] == [link.Kind.WELCOME, link.Kind.REFUSE]
        monkeypatch.setattr(links, "_EMPTY_HOST_TIMEOUT_S", 0)
        assert (await attach(lab, request, 3))[0] == link.Kind.WELCOME
