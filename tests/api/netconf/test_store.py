"""Edits, checks and framing, without a session."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from lxml import etree
from support.netconf import IF, bearers, channels, config, interface, olt_side, sub_interface, texts, v_ani, xml

from ponemu.api.netconf.datastores import Datastores
from ponemu.api.netconf.framing import Framer, FramingError
from ponemu.api.netconf.store.errors import RpcError
from ponemu.api.netconf.store.text import parse, to_xml


class Running:
    def __init__(self, *parts):
        self.datastores = Datastores(lambda _: lambda: None, None)
        self.edit(*parts)

    def edit(self, *parts, default="merge"):
        datastores = self.datastores
        root = datastores.edited(datastores.root("running"), parse(config(*parts).encode()), default)
        datastores.replace("running", root, 1)

    def __str__(self):
        return to_xml(self.datastores.root("running").children.values())

    def __getitem__(self, path):
        return texts(etree.fromstring(f"<data>{self}</data>"), path)


def test_each_operation():
    running = Running(channels(), v_ani(onu_id=" 007 ", notifiable_defect=["d:lobi", "d:dgi"]))
    running.edit(v_ani(notifiable_defect=["d:sdi", "d:lobi"]))
    assert (running["onu-id"], running["notifiable-defect"]) == (["7"], ["lobi", "dgi", "sdi"])
    running.edit(
        v_ani("onu", None, xml("notifiable-defect", "d:dgi", operation="delete"), xml("onu-id", operation="delete"))
    )
    assert (running["onu-id"], running["notifiable-defect"]) == ([], ["lobi", "sdi"])
    running.edit(v_ani("onu", "PONE00000007", operation="replace"))
    assert (running["expected-serial-number"], running["notifiable-defect"]) == (["PONE00000007"], [])
    running.edit(v_ani("onu", "PONE00000008", xml("onu-id", "1", operation="create")), default="none")
    assert (running["expected-serial-number"], running["onu-id"]) == (["PONE00000007"], ["1"])
    running.edit(interface("onu", operation="remove"), interface("nobody", operation="remove"))
    assert "onu" not in running["interface/name"]
    running.edit(interface("one", "iana:other"), interface("two", "iana:other"), default="replace")
    assert running["name"] == ["one", "two"]
    running.edit(xml("interfaces", module=IF, operation="delete"))
    assert str(running) == ""


def test_one_case_of_a_choice_removes_the_other():
    running = Running(channels(), sub_interface("sub", "uplink", []))
    running.edit(sub_interface("sub", "uplink", [5]))
    assert (running["untagged"], running["vlan-id"]) == ([], ["5"])


def test_stored_lists_keep_their_entries_order_and_identities():
    def queue(number, attributes=""):
        entry = f"<queue{attributes}><local-queue-id>{number}</local-queue-id><kind>d:lobi</kind></queue>"
        return interface("uplink", None, xml("tm-root", entry, module="qos-traffic-mngt"))

    running = Running(channels(), queue(1), queue(2))
    yang = ' xmlns:y="urn:ietf:params:xml:ns:yang:1" y:insert='
    running.edit(queue(3, yang + '"first"'), queue(4, yang + '"after" y:key="[local-queue-id=\'1\']"'), queue(2))
    assert running["local-queue-id"] == ["3", "1", "4", "2"]
    assert '<kind xmlns:bbf-xpon-defects="urn:bbf:yang:bbf-xpon-defects">bbf-xpon-defects:lobi</kind>' in str(running)
    assert str(Running(str(running))) == str(running)


@pytest.mark.parametrize(
    ("part", "tag", "node"),
    [
        (interface("onu", operation="create"), "data-exists", "interface"),
        (interface("nobody", operation="delete"), "data-missing", "interface"),
        (interface("onu", operation="erase"), "bad-attribute", "interface"),
        (interface(None, "x:ani"), "missing-element", "interface"),
        (interface("untyped"), "data-missing", "type"),
        (interface("line", "x:olt-v-enet"), "data-missing", "lower-layer-interface"),
        (interface("onu", "x:vani"), "invalid-value", "type"),
        (interface("onu", "undeclared:v-ani"), "invalid-value", "type"),
        (interface("onu", "x:ani"), "unknown-element", "v-ani"),
        (interface("onu", enabled="yes"), "invalid-value", "enabled"),
        (interface("onu", None, xml("port", module="urn:vendor")), "unknown-namespace", "interface"),
        (interface("onu", description="x" * 5000), "too-big", "description"),
        (v_ani(onuid=1), "unknown-element", "onuid"),
        (v_ani(serial="PONE1"), "invalid-value", "expected-serial-number"),
        (v_ani(onu_id=[1, 2]), "bad-element", "onu-id"),
        (v_ani(preferred_channel_pair="nowhere"), "data-missing", "preferred-channel-pair"),
        (bearers("tcont", name="onu.tcont", operation="delete"), "data-missing", "tcont-ref"),
        (interface("onu.user", operation="delete"), "data-missing", "sub-interface"),
        (sub_interface("sub", "uplink", [4095]), "invalid-value", "vlan-id"),
        (
            bearers("traffic-descriptor-profile", name="p", fixed_bandwidth=2, maximum_bandwidth=1),
            "operation-failed",
            "traffic-descriptor-profile",
        ),
    ],
    ids=lambda value: value if len(value) < 30 else "",
)
def test_refusals(part, tag, node):
    running = Running(channels(), v_ani(), olt_side())
    before = str(running)
    with pytest.raises(RpcError) as caught:
        running.edit(part)
    assert (caught.value.tag, caught.value.path[-1].name, str(running)) == (tag, node, before)


@given(st.lists(st.binary(min_size=1).map(lambda data: data.replace(b"]", b")"))), st.booleans(), st.integers(1, 9))
def test_messages_survive_being_cut_anywhere(messages, is_chunked, size):
    framer = Framer()
    framer.is_chunked = is_chunked
    stream = b"".join(map(framer.frame, messages))
    taken = []
    for start in range(0, len(stream), size):
        framer.feed(stream[start : start + size])
        taken += iter(framer.take, None)
    assert taken == messages


@pytest.mark.parametrize(
    "stream", [b"<rpc/>", b"\n#0\n", b"\n#01\nx", b"\n#4294967295\n", b"\n#1\nxx\n##\n", b"\n#-1\n"]
)
def test_bad_chunks_are_noticed_at_once(stream):
    framer = Framer()
    framer.is_chunked = True
    framer.feed(b"\n#4\n<rpc\n#2\n/>\n##\n" + stream)
    assert framer.take() == b"<rpc/>"
    with pytest.raises(FramingError):
        framer.take()
