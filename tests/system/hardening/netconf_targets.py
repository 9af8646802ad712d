"""The targets for NETCONF's readers: the framing, and the merge with all that lies behind it."""

from contextlib import suppress
from copy import deepcopy

from lxml import etree
from support import netconf as requests
from system.hardening.dice import spoil_bytes

from ponemu.api.netconf.datastores import Datastores
from ponemu.api.netconf.framing import Framer, FramingError
from ponemu.api.netconf.pon.driver import Driver
from ponemu.api.netconf.pon.state import InterfaceIndices, StateReading
from ponemu.api.netconf.store.errors import RpcError
from ponemu.api.netconf.store.filters import Filter
from ponemu.api.netconf.store.text import parse, path_element, to_xml
from ponemu.api.vomci import messages
from ponemu.lab.session import Session

OPERATIONS = ("merge", "replace", "create", "delete", "remove")
VALUES = (
    "",
    "0",
    "1",
    "2",
    "1024",
    "4094",
    "99999",
    "1-3,7",
    "any",
    "onu",
    "two",
    "part",
    "uplink",
    "onu.line",
    "'\"<",
)
VALUES += ("x:ani", "x:v-ani", "p:gpon", "q:s-vlan", "false", "PONE00000002", "0x0800", "onu.tcont")
PARTS = (
    requests.channels("ng-pon2", 2),
    requests.v_ani(onu_id=1, preferred_channel_pair="pair1", protection_channel_pair="pair2"),
    requests.v_ani("two", None, expected_registration_id="01"),
    requests.olt_side(alloc_id=1024),
    requests.olt_side("two", gem_port=1024),
    requests.onu_side(),
)


def framing(dice):
    """However a stream is cut, the same messages come out. Each goes on to the parsers of XML and of vOMCI."""
    is_chunked = dice.one_in(2)
    words = (b"\n#", b"\n##\n", b"]]>]]>", b"\n#4294967296\n", b"<!DOCTYPE a>", b"&a;", b"\xff\xfe", b"<?", b"<!--")
    samples = (b"<rpc><get/></rpc>", messages.pack_omci(messages.Header("o", "ct", 300), bytes(44), b"id"))

    def read(size):
        framer = Framer()
        framer.is_chunked = is_chunked
        taken = []
        with suppress(FramingError):
            for start in range(0, len(stream), size):
                framer.feed(stream[start : start + size])
                while (message := framer.take()) is not None:
                    taken.append(message)
        return taken

    writer = Framer()
    writer.is_chunked = is_chunked
    stream = spoil_bytes(dice, b"".join(writer.frame(spoil_bytes(dice, one, words)) for one in samples), words)
    assert read(dice.randint(1, 9)) == read(len(stream) + 1)
    for message in read(len(stream) + 1):
        with suppress(RpcError):
            assert not parse(message).getroottree().docinfo.doctype
        with suppress(ValueError):
            messages.parse(message)


def _spoilt_edit(dice):
    config = etree.fromstring(requests.config(dice.choice(PARTS)))
    for _ in range(dice.randint(1, 2)):
        elements = list(config.iterdescendants())
        element = dice.choice(elements)
        change = dice.randrange(6)
        if change < 2:
            element.set(f"{{{requests.BASE}}}operation", dice.choice(OPERATIONS))
        elif change < 4:
            dice.choice([one for one in elements if not len(one)]).text = dice.choice(VALUES)
        elif change == 4:
            element.append(deepcopy(dice.choice(elements)))
        elif len(elements) > 1 and len(config) > 1:
            element.getparent().remove(element)
    return config


def _start():
    network = {"ports": [{"standard": "ng-pon2", "onus": []}, {"standard": "g-pon", "onus": []}]}
    driver = Driver(Session(network, decides_activation=False), lambda _: None, ())
    return driver, Datastores(driver.prepare, None)


def _in_force(driver):
    installer = driver.installer
    olt = driver.session.olt
    onus = [(onu.serial, onu.onu_id, dict(onu.tconts), dict(onu.gem_ports)) for port in olt.ports for onu in port.onus]
    return onus, dict(olt.switch.flows), dict(installer.layouts.by_name)


def merge(dice):
    """A refused edit changes nothing. Any series of accepted ones gives the plans that its outcome gives at once."""
    driver, datastores = _start()
    datastores.replace("running", datastores.read(parse(requests.config(*PARTS).encode())), 1)
    for _ in range(8):
        edit = _spoilt_edit(dice)
        before = datastores.root("running"), _in_force(driver)
        try:
            to_xml(Filter.read(edit).select(before[0]).children.values())
            default = dice.choice(("merge", "merge", "merge", "none", "replace"))
            datastores.replace("running", datastores.edited(before[0], edit, default), 1)
        except RpcError as error:
            etree.fromstring(path_element("path", error.path))
            assert (datastores.root("running"), _in_force(driver)) == before
    root = datastores.root("running")
    StateReading(driver, root, "", False).interfaces(InterfaceIndices(), None, True)
    fresh_driver, fresh = _start()
    text = to_xml(root.children.values())
    fresh.replace("running", fresh.read(parse(f"<config>{text}</config>".encode())), 1)
    assert to_xml(fresh.root("running").children.values()) == text
    assert (fresh_driver.plans.onus, fresh_driver.plans.claims) == (driver.plans.onus, driver.plans.claims)
    assert len(fresh_driver.session.olt.switch.flows) == len(driver.session.olt.switch.flows)
