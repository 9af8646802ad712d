"""Requests of our own in the Broadband Forum's models, and a controller that sends them with ncclient."""

from contextlib import contextmanager

import pytest
from lxml import etree
from ncclient import manager
from ncclient.operations import RPCError

BASE = "urn:ietf:params:xml:ns:netconf:base:1.0"
IF = "urn:ietf:params:xml:ns:yang:ietf-interfaces"
BBF = "urn:bbf:yang:bbf-"
A, B = "PONE00000001", "PONE00000002"
PON_TYPES = {"g-pon": "gpon", "xg-pon": "xgpon", "xgs-pon": "xgs", "ng-pon2": "ngpon2-twdm", "ptp-wdm": "ngpon2-ptp"}
_PREFIXES = {
    "nc": BASE,
    "x": BBF + "xpon-if-type",
    "p": BBF + "xpon-types",
    "o": BBF + "xpon-onu-types",
    "d": BBF + "xpon-defects",
    "b": BBF + "if-type",
    "q": BBF + "dot1q-types",
    "h": BBF + "hardware-types",
    "iana": "urn:ietf:params:xml:ns:yang:iana-if-type",
}


def xml(tag, /, *children, module=None, operation=None, **leaves):
    """An element. An underscore in a leaf's name is a hyphen, and a list makes a leaf-list."""
    attributes = f' xmlns="{module if ":" in module else BBF + module}"' if module else ""
    attributes += f' nc:operation="{operation}"' if operation else ""
    listed = [(key.replace("_", "-"), value if isinstance(value, list) else [value]) for key, value in leaves.items()]
    content = "".join(f"<{key}>{value}</{key}>" for key, values in listed for value in values if value is not None)
    return f"<{tag}{attributes}>{content}{''.join(children)}</{tag}>"


def config(*parts, tag="config"):
    declarations = "".join(f' xmlns:{prefix}="{namespace}"' for prefix, namespace in _PREFIXES.items())
    return f"<nc:{tag}{declarations}>{''.join(parts)}</nc:{tag}>"


def interface(name, kind=None, *children, **leaves):
    return xml("interfaces", xml("interface", *children, name=name, type=kind, **leaves), module=IF)


def component(name, position):
    entry = xml("component", name=name, **{"class": "h:transceiver-link"}, parent_rel_pos=position)
    return xml("hardware", entry, module="urn:ietf:params:xml:ns:yang:ietf-hardware")


def on(component_name):
    return xml("hardware-component", module="hardware", port_layer_if=component_name)


def channels(standard="xgs-pon", count=1, method=None, suffix="", position=1):
    """A group `group`, its partition `part`, and for each channel `pair1`, `ct1` and `link1`. Also the `uplink`."""
    kind = f"p:{PON_TYPES[standard]}"
    group, part = "group" + suffix, "part" + suffix
    pools = xml("pon-pools", xml("pon-pool", name="pool"))
    partition = xml("channel-partition", module="xpon", channel_group_ref=group, authentication_method=method)
    parts = [
        interface("uplink", "iana:ethernetCsmacd"),
        interface(group, "x:channel-group", xml("channel-group", pools, module="xpon")),
        interface(part, "x:channel-partition", partition),
    ]
    states = "".join(
        xml("notifiable-onu-presence-states", f"o:{state}", module="xpon-onu-state")
        for state in ("onu-present", "onu-not-present")
    )
    for number in range(1, count + 1):
        name = f"{number}{suffix}"
        profile = f"w{name}" if count > 1 else None
        if profile:
            entry = xml("wavelength-profile", name=profile, downstream_channel_id=number - 1)
            parts.append(xml("xpon", xml("wavelength-profiles", entry), module="xpon"))
        references = {"channel_group_ref": group, "channel_partition_ref": part, "wavelength_prof_ref": profile}
        pair = xml("channel-pair", module="xpon", **references, channel_pair_type=kind)
        leaves = {"channel_pair_ref": f"pair{name}", "channel_termination_type": kind, "location": "p:inside-olt"}
        termination = xml("channel-termination", states, module="xpon", **leaves)
        parts += [
            component(f"link{name}", position),
            interface(f"pair{name}", "x:channel-pair", pair),
            interface(f"ct{name}", "x:channel-termination", termination, on(f"link{name}")),
        ]
    return "".join(parts)


def v_ani(name="onu", serial=A, *children, partition="part", **leaves):
    body = xml(
        "v-ani", *children, module="xponvani", channel_partition=partition, expected_serial_number=serial, **leaves
    )
    return interface(name, "x:v-ani", body)


def bearers(kind, **leaves):
    """A `tcont`, a `gemport` or a `traffic-descriptor-profile`."""
    return xml("xpongemtcont", xml(kind + "s", xml(kind, **leaves)), module="xpongemtcont")


def _tags(name, tags, **leaves):
    """A tag is a C-VLAN, or `("s", vid)`."""
    typed = [tag if isinstance(tag, tuple) else ("c", tag) for tag in tags]
    module = "sub-interface-tagging"
    return "".join(
        xml(name, xml("dot1q-tag", tag_type=f"q:{kind}-vlan", vlan_id=vid, **leaves), module=module, index=index)
        for index, (kind, vid) in enumerate(typed)
    )


def _rewrite(name, pop=0, push=()):
    pushes = _tags("push-tag", push, pbit_from_tag_index=0, dei_from_tag_index=0)
    return xml(name, xml("pop-tags", str(pop), module="sub-interface-tagging"), pushes)


def sub_interface(name, lower, match, *children, ingress=(), egress=()):
    """`ingress` and `egress` are the number of tags to pop, and those to push."""
    criteria = xml("match-criteria", _tags("tag", match) or "<untagged/>", module="sub-interface-tagging")
    rule = xml("rule", xml("flexible-match", criteria), _rewrite("ingress-rewrite", *ingress), name="r", priority=1)
    processing = (xml("ingress-rule", rule), _rewrite("egress-rewrite", *egress))
    return interface(
        name,
        "b:vlan-sub-interface",
        xml("subif-lower-layer", module="sub-interfaces", interface=lower),
        xml("inline-frame-processing", *processing, module="sub-interfaces"),
        *children,
    )


def forwarder(name, *sub_interfaces, operation=None):
    ports = xml("ports", *(xml("port", name=one, sub_interface=one) for one in sub_interfaces))
    entry = xml("forwarder", ports, name=name, operation=operation)
    return xml("forwarding", xml("forwarders", entry), module="l2-forwarding")


def link(from_interface, to_interface):
    entry = xml("link-table", from_interface=from_interface, to_interface=to_interface)
    return xml("link-table", entry, module="link-table")


def olt_side(onu="onu", vlan=100, s_vlan=7, alloc_id=None, gem_port=None):
    """A T-CONT and a GEM port, and a forwarder that adds an S-tag."""
    line = xml("olt-v-enet", module="xponvani", lower_layer_interface=onu)
    return (
        interface(f"{onu}.line", "x:olt-v-enet", line)
        + bearers("tcont", name=f"{onu}.tcont", alloc_id=alloc_id, interface_reference=onu)
        + bearers("gemport", name=f"{onu}.gem", gemport_id=gem_port, interface=f"{onu}.line", tcont_ref=f"{onu}.tcont")
        + sub_interface(f"{onu}.user", f"{onu}.line", [vlan])
        + sub_interface(f"{onu}.net", "uplink", [("s", s_vlan), vlan], ingress=(1,), egress=(0, [("s", s_vlan)]))
        + forwarder(onu, f"{onu}.user", f"{onu}.net")
    )


def onu_side(onu="onu", vlan=100):
    """An ANI, and a UNI that tags untagged frames."""
    return (
        component(f"{onu}.optics", 1)
        + interface(f"{onu}.ani", "x:ani", on(f"{onu}.optics"))
        + interface(f"{onu}.uni", "iana:ethernetCsmacd")
        + sub_interface(f"{onu}.untagged", f"{onu}.uni", [], ingress=(0, [vlan]), egress=(1,))
        + link(f"{onu}.ani", onu)
        + link(f"{onu}.uni", f"{onu}.line")
    )


def texts(element, path):
    """The texts at a path of local names, without the prefixes of identities."""
    found = element.iterfind(".//" + "/".join("{*}" + name for name in path.split("/")))
    return [(leaf.text or "").rpartition(":")[2] for leaf in found]


class Controller:
    """ncclient's session, which it stands for, with short ways to edit and to read."""

    def __init__(self, lab, session=None):
        self.lab = lab
        host, port = lab.addresses["netconf"].split(":")
        self.session = session or manager.connect(host=host, port=port, **login(lab.addresses))

    def __getattr__(self, name):
        return getattr(self.session, name)

    def edit(self, *parts, target="running", **options):
        return self.session.edit_config(config(*parts), target=target, **options)

    def running(self):
        return self.session.get_config("running").data_xml

    @contextmanager
    def refusing(self, tag, match=None):
        """Expect an rpc-error, and that running is then as it was."""
        before = self.running()
        with pytest.raises(RPCError, match=match) as caught:
            yield caught
        assert caught.value.tag == tag, caught.value.message
        assert self.running() == before

    def read(self, *parts):
        return self.session.get(config(*parts, tag="filter")).data_ele

    def state(self, name):
        return self.read(xml("interfaces-state", xml("interface", name=name), module=IF))

    def next_notification(self, name, containing=""):
        while notification := self.session.take_notification(timeout=30):
            if f"<{name}" in notification.notification_xml and containing in notification.notification_xml:
                return etree.fromstring(notification.notification_xml.encode())
        pytest.fail(f"no {name} with {containing!r}")


def login(addresses):
    return {
        "username": addresses["user"],
        "password": addresses["password"],
        "hostkey_verify": False,
        "allow_agent": False,
        "look_for_keys": False,
    }


def crossing(lab, serial=A, down=None, **frame):
    """Send a frame up from a UNI or, with its tags as hex in `down`, from the NNI. Return the tags that come out."""
    since = f"{round(lab.now_s * 1e6)}us"
    if down is None:
        lab.do("inject", onu=serial, **frame)
    else:
        lab.do("inject", direction="down", hex="ff" * 6 + "020000000001" + down + "88b5" + "00" * 50)
    lab.run("30ms")
    frames = lab.do("frames", since=since, **({} if down is None else {"onu": serial}))["frames"]
    return [_tags_in(frame["hex"]) for frame in frames]


def _tags_in(frame):
    end = 24
    while frame[end : end + 4] in ("8100", "88a8"):
        end += 8
    return frame[24:end]


def await_service(lab, serial=A, count=1):
    lab.expect(onu=serial, in_service=True, mib_synced=True, within="30s")
    lab.expect(
        action={"do": "services", "onu": serial}, result={"services": [{"state": "active"}] * count}, within="5s"
    )
