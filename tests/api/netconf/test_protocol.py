"""The protocol, as clients see it."""

import asyncio
import json
import socket
from datetime import UTC, datetime

import pytest
from lxml import etree
from ncclient import manager
from support.netconf import (
    BASE,
    A,
    channels,
    config,
    interface,
    login,
    olt_side,
    onu_side,
    texts,
    v_ani,
    xml,
)
from support.served import ANY_PORT, SMALL, serve_process, serving

from ponemu.api.login.ssh import asyncssh
from ponemu.api.netconf import framing, notifications
from ponemu.api.server.server import Server
from ponemu.lab import AsyncLab, Lab
from ponemu.protocol.errors import ConfigError

UPLINK = interface("uplink", "iana:ethernetCsmacd")


def names(controller, source="running"):
    return texts(controller.get_config(source).data_ele, "interface/name")


def test_the_candidate_is_checked_and_applied_only_when_asked(olt):
    controller = olt()
    controller.edit(v_ani(), target="candidate")
    assert (names(controller), names(controller, "candidate")) == ([], ["onu"])
    with controller.refusing("data-missing"):
        controller.validate("candidate")
    with controller.refusing("data-missing"):
        controller.commit()
    controller.edit(channels(), target="candidate")
    controller.validate("candidate")
    assert controller.lab.onu(A)["onu_id"] is None
    controller.commit()
    controller.lab.expect(onu=A, in_service=True, within="10s")
    controller.edit(interface("onu", operation="delete"), target="candidate")
    controller.discard_changes()
    controller.edit(interface("onu", operation="delete"), test_option="test-only")
    assert "onu" in names(controller, "candidate") and "onu" in names(controller)


def test_a_lock_keeps_others_out_until_its_session_ends(olt, connect):
    holder = olt()
    other = connect(holder.lab)
    holder.lock("running")
    holder.lock("candidate")
    holder.edit(UPLINK, target="candidate")
    with other.refusing("lock-denied") as caught:
        other.lock("running")
    assert f">{holder.session_id}</session-id>" in caught.value.info
    for attempt in (lambda: other.edit(UPLINK), other.commit, other.discard_changes):
        with other.refusing("in-use"):
            attempt()
    with other.refusing("operation-failed"):
        other.unlock("running")
    other.create_subscription()
    other.kill_session(holder.session_id)
    assert texts(other.next_notification("netconf-session-end"), "termination-reason") == ["killed"]
    assert names(other, "candidate") == []
    other.edit(UPLINK, target="candidate")
    with other.refusing("lock-denied"):
        other.lock("candidate")


def test_subtree_filters(olt):
    controller = olt()
    controller.edit(channels(), v_ani(onu_id=5))

    def select(*parts):
        return controller.get_config("running", config(*parts, tag="filter")).data_ele

    assert len(select()) == 0
    assert texts(select(interface("onu")), "onu-id") == ["5"]
    assert texts(select(interface(None, "x:v-ani")), "interface/name") == ["onu"]
    narrowed = select(interface(None, None, xml("v-ani", "<onu-id/>", module="xponvani")))
    assert [etree.QName(node).localname for node in narrowed[0].iter()] == [
        "interfaces",
        "interface",
        "name",
        "v-ani",
        "onu-id",
    ]
    assert texts(select(interface("ct1"), interface("group")), "interface/name") == ["group", "ct1"]
    assert texts(select("<hardware/>"), "component/name") == ["link1"]
    assert len(select(interface("nobody"))) == len(select(xml("interfaces", module="urn:other"))) == 0


def test_a_refusal_has_a_path_that_leads_to_the_node(olt):
    controller = olt()
    name = 'it\'s "odd" <&> ]]>]]>'
    escaped = name.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    request = config(channels(), v_ani(escaped, onu_id=2000))
    with controller.refusing("invalid-value", "a number from 0 to 1020") as caught:
        controller.edit_config(request, target="running")
    path = caught.value.xml.find("{*}error-path")
    prefixes = {prefix: namespace for prefix, namespace in path.nsmap.items() if prefix}
    assert [leaf.text for leaf in etree.fromstring(request).xpath("." + path.text, namespaces=prefixes)] == ["2000"]
    controller.edit(channels(), v_ani(escaped))
    assert names(controller)[-1] == name


def test_notifications_are_filtered_and_replayed(olt):
    controller = olt()
    start = datetime.now(UTC).isoformat()
    controller.edit(UPLINK)
    controller.edit(UPLINK)
    wanted = xml("netconf-config-change", module="urn:ietf:params:xml:ns:yang:ietf-netconf-notifications")
    controller.create_subscription(("subtree", wanted), start_time=start, stop_time=datetime.now(UTC).isoformat())
    heard = [controller.take_notification(timeout=30).notification_ele[1] for _ in range(3)]
    assert [etree.QName(one).localname for one in heard] == [
        "netconf-config-change",
        "replayComplete",
        "notificationComplete",
    ]
    assert texts(heard[0], "edit/operation") == ["create"]


def test_call_home_and_the_state_file(tmp_path, monkeypatch):
    monkeypatch.delenv("PONEMU_PASSWORD", raising=False)
    keys = []
    with socket.create_server(ANY_PORT) as listener:
        listener.settimeout(60)
        options = [
            "--netconf",
            ":0",
            "--call-home",
            f":{listener.getsockname()[1]}",
            "--state",
            str(tmp_path / "state"),
        ]
        for is_first in (True, False):
            with serve_process("demo", *options) as (_, addresses):
                connection, _ = listener.accept()
                with manager.connect(host=None, sock=connection, **login(addresses)) as session:
                    if is_first:
                        session.edit_config(config(UPLINK), target="running")
                    assert texts(session.get_config("running").data_ele, "name") == ["uplink"]
                    keys.append(session._session._transport.get_remote_server_key())
                listener.accept()[0].close()
    assert keys[0] == keys[1]


async def test_a_saved_service_returns_and_shows_in_the_operators_records(tmp_path):
    for request in (
        edit(channels(), v_ani(), olt_side(), onu_side()),
        "<get-config><source><running/></source></get-config>",
    ):
        async with Server(
            SMALL, netconf=ANY_PORT, telnet=ANY_PORT, state=tmp_path / "state", speed=20, history=1000
        ) as server:
            async with Raw(server) as raw:
                assert "rpc-error" not in await raw.ask(request)
            await AsyncLab._around(server.session).expect(event="service", within="20s")
            record = server.roster.find(bytes.fromhex("504f4e4500000001"))
            assert [port.user_vlan for port in record.service_ports] == [100]
    sections = json.loads((tmp_path / "state").read_text())["sections"]
    sections["netconf"]["running"] = "<nonsense/>"
    (tmp_path / "state").write_text(json.dumps({"version": 1, "sections": sections}))
    with pytest.raises(ConfigError, match="NETCONF's configuration is refused"):
        async with Server(SMALL, netconf=ANY_PORT, state=tmp_path / "state"):
            pass


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"netconf": True, "openolt": True}, "choose one"),
        ({"yang": "."}, "needs netconf"),
        ({"netconf": True, "yang": "no-such-folder"}, "no folder|ponemu.yang"),
    ],
)
def test_options_that_do_not_fit(options, message):
    with pytest.raises(ConfigError, match=message):
        Lab(SMALL, **options)


async def test_http_does_not_tell_the_password(monkeypatch):
    monkeypatch.delenv("PONEMU_PASSWORD", raising=False)
    async with serving(netconf=ANY_PORT, settle=False) as api:
        status = (await api.get("health")).text
        assert "netconf" in status and api.server.describe()["password"] not in status


def edit(*parts):
    return f"<edit-config><target><running/></target>{config(*parts)}</edit-config>"


class Raw:
    """A client that has only NETCONF 1.0, and sends whatever it is given."""

    def __init__(self, server, **options):
        self.server = server
        self.options = options

    async def __aenter__(self):
        account = self.server.account
        credentials = {"username": account.user, "password": account.password, "client_keys": None}
        self.connection = await asyncssh.connect(
            *self.server.addresses["netconf"], **credentials, known_hosts=None, config=None
        )
        self.process = await self.connection.create_process(subsystem="netconf", **self.options)
        capability = "<capability>urn:ietf:params:netconf:base:1.0</capability>"
        assert "<session-id>" in await self.send(
            f'<hello xmlns="{BASE}"><capabilities>{capability}</capabilities></hello>'
        )
        return self

    async def __aexit__(self, *_):
        self.connection.abort()

    async def send(self, message):
        self.process.stdin.write(message + "]]>]]>")
        return await asyncio.wait_for(self.process.stdout.readuntil("]]>]]>"), 30)

    async def ask(self, operation):
        return await self.send(f'<rpc xmlns="{BASE}" message-id="1">{operation}</rpc>')


@pytest.fixture
async def server():
    async with Server(SMALL, netconf=ANY_PORT) as server:
        yield server


async def test_bad_messages_are_refused_and_the_session_goes_on(server):
    entity = '<!DOCTYPE rpc [<!ENTITY e "boom">]>'
    get = f'<rpc xmlns="{BASE}" message-id="1"><get/></rpc>'
    async with Raw(server) as raw:
        for message, tag in [
            (entity + get, "malformed-message"),
            (f'<?xml version="1.0"?><!-- -->\n{entity}{get}', "malformed-message"),
            ("<rpc", "malformed-message"),
            (get.replace("<get/>", "&e;"), "malformed-message"),
            (get.replace("<get/>", "<a>" * 60 + "</a>" * 60), "too-big"),
            (get.replace(' message-id="1"', ""), "missing-attribute"),
            (get.replace("<get/>", "<reboot/>"), "operation-not-supported"),
            (get.replace("<get/>", "<get-config/>"), "missing-element"),
            (get.replace("<get/>", "<commit><confirmed/></commit>"), "unknown-element"),
            (get.replace("<get/>", '<get><filter type="xpath" select="/"/></get>'), "operation-not-supported"),
        ]:
            assert f"<error-tag>{tag}</error-tag>" in await raw.send(message), message
        reply = await raw.send("\n " + get.replace('"1"', '"&lt;&quot;" xmlns:u="urn:u" u:mine="x"'))
    assert dict(etree.fromstring(reply[:-6]).attrib) == {"message-id": '<"', "{urn:u}mine": "x"}


async def test_an_endless_message_ends_its_session(server, monkeypatch):
    monkeypatch.setattr(framing, "MAX_MESSAGE_BYTES", 1000)
    async with Raw(server) as raw:
        raw.process.stdin.write("x" * 2000)
        assert "a message has up to" in await asyncio.wait_for(raw.process.stdout.read(), 30)


async def test_a_subscriber_that_does_not_read_is_dropped(server, monkeypatch):
    monkeypatch.setattr(notifications, "MAX_BACKLOG", 20)
    subscribe = '<create-subscription xmlns="urn:ietf:params:xml:ns:netconf:notification:1.0"/>'
    async with Raw(server, window=1024) as deaf, Raw(server) as busy:
        assert "<ok/>" in await deaf.ask(subscribe)
        for number in range(60):
            assert "<ok/>" in await busy.ask(edit(interface(f"{number:04000}", "iana:ethernetCsmacd")))
        sessions = await busy.ask("<get><filter><netconf-state><sessions/></netconf-state></filter></get>")
    assert sessions.count("<session>") == 1
