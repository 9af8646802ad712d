"""A vOMCI function of the test's own, on either end of gRPC. Its messages are written out byte by byte."""

import queue
import struct
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest
from support.netconf import A, B, Controller, await_service, channels, crossing, olt_side, onu_side, texts, v_ani, xml
from support.served import SMALL

from ponemu.api.vomci import client, messages
from ponemu.api.vomci.endpoint import may_dial
from ponemu.lab import Lab

HELLO = "tr451_vomci_sbi_service.v1.VomciHelloSbi"
MESSAGES = "tr451_vomci_sbi_service.v1.VomciMessageSbi"
GET_VENDOR = struct.pack("!HBBHHH34x", 1, 0x49, 0x0A, 256, 0, 0x8000)


def field(number, data):
    assert len(data) < 128
    return bytes([number << 3 | 2, len(data)]) + data


def packet(termination, onu_id, omci):
    return field(3, field(1, field(1, b"OLT1") + field(2, termination) + bytes([3 << 3, onu_id])) + field(3, omci))


class Function:
    """Listens, as OB-BAA's does."""

    def __init__(self, port=0):
        self.hellos = queue.Queue()
        self.down = queue.Queue()
        self.up = queue.Queue()
        self.server = grpc.server(ThreadPoolExecutor(4))
        relaying = {
            "ListenForVomciRx": grpc.unary_stream_rpc_method_handler(lambda *_: iter(self.down.get, None)),
            "VomciTx": grpc.unary_unary_rpc_method_handler(lambda data, _: self.up.put(data) or b""),
        }
        greeting = {"HelloVomci": grpc.unary_unary_rpc_method_handler(lambda data, _: self.hellos.put(data) or b"")}
        for service, methods in (HELLO, greeting), (MESSAGES, relaying):
            self.server.add_generic_rpc_handlers([grpc.method_handlers_generic_handler(service, methods)])
        self.port = self.server.add_insecure_port(f"127.0.0.1:{port}")
        self.server.start()

    def ask(self, message):
        self.down.put(message)
        return self.up.get(timeout=30)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.down.put(None)
        self.server.stop(None).wait()


def endpoint(port, host="127.0.0.1"):
    place = xml("grpc-transport-parameters", xml("remote-port", remote_address=host, remote_port=port))
    grpc_client = xml("grpc-client", xml("access-point", place, name="a"), module="olt-vomci-grpc-client")
    server = xml("remote-server", grpc_client, name="function", local_service_endpoint="olt1")
    return xml("remote-nf", xml("nf-client", xml("initiate", server)), module="olt-vomci")


def omci_of_a_service():
    """What our own manager sends to give an ONU VLAN 100 on Alloc-ID and GEM port 1024."""
    with Lab(SMALL) as model:
        model.run()
        count = len(model.events("omci", onu=A, direction="down", side="olt"))
        model.do("provision", onu=A, vlan=100)
        sent = model.events("omci", onu=A, direction="down", side="olt")[count:]
    return [bytes.fromhex(event["hex"])[:44] for event in sent]


def test_a_function_provisions_one_onu_while_the_olt_provisions_another(pon, monkeypatch):
    monkeypatch.delenv("PONEMU_PASSWORD", raising=False)
    monkeypatch.setattr(client, "REDIAL_S", 0.01)
    lab = pon(SMALL, netconf=True, speed=10)
    controller = Controller(lab)
    with controller.session:
        with Function() as function:
            separated = v_ani(onu_id=1) + olt_side(alloc_id=1024, gem_port=1024)
            combined = v_ani("two", B, onu_id=2) + olt_side("two", 200) + onu_side("two", 200)
            controller.edit(channels(), endpoint(function.port), separated, combined)
            assert function.hellos.get(timeout=30) == field(1, field(1, b"olt1"))
            await_service(lab, B)
            lab.expect(onu=A, in_service=True, within="10s")
            assert not lab.events("omci", onu=A)
            for request in omci_of_a_service():
                answer = function.ask(packet(b"ct1", 1, request))
                assert answer == packet(b"ct1", 1, answer[-44:]) and answer[-44:][8] == 0
            assert (crossing(lab), crossing(lab, down="88a8000781000064")) == (["88a8000781000064"], [""])
            refusal = function.ask(field(1, b"id") + packet(b"ct1", 2, GET_VENDOR))
            assert refusal == field(1, b"id") + field(2, b"\x08\x01" + field(2, b"unknown-onu"))
            assert texts(controller.state("onu"), "communication-status") == ["connection-active"]
        with Function(function.port) as restarted:
            assert b"PONE" in restarted.ask(packet(b"ct1", 1, GET_VENDOR))


def test_only_loopback_and_what_the_user_allows_is_dialled():
    hosts = ("127.0.0.2", "::1", "localhost", "Proxy.invalid", "other.invalid", "192.0.2.1", "unix:/run/x", "0.0.0.0")
    assert [host for host in hosts if may_dial(host, ["proxy.invalid"])] == list(hosts[:4])


def test_a_function_may_connect_to_the_olt(pon):
    lab = pon(SMALL, vomci=True, speed=10)
    onu_id = lab.onu(A)["onu_id"]
    with grpc.insecure_channel(lab.addresses["vomci"], [("grpc.enable_http_proxy", 0)]) as channel:
        assert channel.unary_unary(f"/{HELLO}/HelloVomci")(b"") == field(1, field(1, b"ponemu"))
        transmit = channel.unary_unary(f"/{MESSAGES}/VomciTx")
        heard = channel.unary_stream(f"/{MESSAGES}/ListenForVomciRx")(b"", timeout=30)
        for junk in (b"\xff", packet(b"pon9", onu_id, GET_VENDOR), packet(b"pon0", onu_id, b"short")):
            transmit(junk)
        transmit(packet(b"pon0", onu_id, GET_VENDOR))
        assert next(heard)[-44:][11:15] == b"PONE"
        lab.do("uni_link", onu=A, up=False)
        assert next(heard).startswith(packet(b"pon0", onu_id, GET_VENDOR)[:-44])
    causes = [event["cause"] for event in lab.events("discarded", layer="vomci")]
    assert causes == ["bad-message", "unknown-onu", "bad-length"]


@pytest.mark.parametrize("data", [b"\x1a\x05ab", b"\x18\x01", b"\x1a\x04\x0a\x02\x1a\x00", b"\x80" * 11, b"\x1b"])
def test_broken_messages_are_refused(data):
    with pytest.raises(ValueError):
        messages.parse(data)
