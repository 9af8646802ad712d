"""The OLT's identity, from the network file to its clients."""

import pytest
from support.openolt import serving

from ponemu.lab.config import load_network
from ponemu.protocol.errors import ConfigError
from ponemu.tools.fleet.template import Template

PORTS = [{"standard": "xgs-pon"}]
OLT = {"serial": "RACK_09", "mac": "0a:0a:0a:0a:0a:ff", "vendor": "Acme", "model": "16 ports"}


async def test_an_openolt_client_is_told_the_identity_of_the_file():
    async with serving(network={"olt": OLT, "ports": PORTS}) as rig:
        info = await rig.call("GetDeviceInfo")
    assert [info.device_serial_number, info.device_id, info.vendor, info.model] == list(OLT.values())


def test_a_missing_serial_follows_the_mac_address():
    identity = load_network({"olt": {"mac": OLT["mac"]}, "ports": PORTS}).identity
    assert identity.completed("anywhere").serial == "PONE0A0A0AFF"


@pytest.mark.parametrize(
    ("olt", "words"),
    [
        ({"mac": "0a:0a"}, "six bytes"),
        ({"mac": "01:00:5e:00:00:01"}, "group address"),
        ({"vendor": "Müller"}, "printable ASCII"),
        ({"serial": "x" * 65}, "at most 64"),
    ],
)
def test_an_unusable_identity_is_refused(olt, words):
    with pytest.raises(ConfigError, match=words):
        load_network({"olt": olt, "ports": PORTS})


@pytest.mark.parametrize(("serial", "expected"), [("RACK_09", ["RACK_09", "RACK_10"]), ("lab", ["lab", "lab1"])])
def test_the_olts_of_a_fleet_differ(serial, expected):
    template = Template(load_network({"olt": OLT | {"serial": serial}, "ports": PORTS}), 2)
    identities = [template.plan(olt).identity for olt in range(2)]
    assert [one.serial for one in identities] == expected
    assert [one.mac.hex() for one in identities] == ["0a0a0a0a0aff", "0a0a0a0a0b00"]
