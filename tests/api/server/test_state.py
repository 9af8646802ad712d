"""`--state`: what was acknowledged is on the disk, and a file that is not ours is left alone."""

import json
import os

import pytest

from ponemu.api.server.server import Server
from ponemu.api.server.state import StateStore
from ponemu.lab.actions.base import parse_action
from ponemu.olt.management import NativeVlan, ServicePort
from ponemu.protocol.errors import ConfigError
from ponemu.protocol.serials import parse_serial

ONUS = [{"serial": f"PONE0000000{number}", "distance_km": 1, "admitted": number < 3} for number in (1, 2, 3)]
NETWORK = {"ports": [{"standard": "g-pon", "admission": "serial", "onus": ONUS}]}
VERSION_1 = """{"version": 1, "sections": {"other": [1], "roster": {"configuration": {
"onus": [{"port_index": 0, "number": 9, "serial": "504f4e4500000003", "line_profile": [10, "fast"],
  "service_profile": [0, "srv-profile_default_0"], "description": "Mill", "credential": {"serial": "504f4e4500000003"},
  "native_vlans": {"0": [10, 0]}, "service_ports": [{"index": 4, "vlan": 100, "user_vlan": 10, "gem_index": 1},
  {"index": 5, "vlan": 7, "user_vlan": 7, "gem_index": 2, "adopted": {"vlan": 7, "customer_vlan": 8}}]}],
"deleted": [[0, "504f4e4500000001"]]}}}}"""


def opened(path):
    store = StateStore(path)
    store.open()
    return store


async def test_a_file_of_version_1_is_put_into_effect_and_kept_over_a_reset(tmp_path):
    path = tmp_path / "state.json"
    path.write_text(VERSION_1)
    async with Server(NETWORK, state=path, paused=True) as server:
        for _ in range(2):
            await server.session.run()
            roster = server.roster
            assert [(one.number, one.description) for one in roster.records()] == [(0, ""), (9, "Mill")]
            assert [roster.service_ports.is_up(*pair) for pair in roster.service_ports.all()] == [True, True]
            assert [found.serial for found in roster.found(0)] == [parse_serial("PONE00000001")]
            await server.session.reset()
        roster.describe(roster.records()[0], "Farm")
    assert json.loads(path.read_text())["sections"]["other"] == [1]


async def test_changes_of_any_interface_are_there_after_a_restart(tmp_path):
    path = tmp_path / "state.json"
    async with Server(NETWORK, state=path, paused=True) as server:
        roster = server.roster
        record = roster.add(0, parse_serial("PONE00000003"), line_profile="gold")
        roster.service_ports.set_native_vlan(record, 0, NativeVlan(10, 5))
        roster.service_ports.add(record, ServicePort(3, 100, 10, 1))
        roster.set_active(record, False)
        await server.session.order(parse_action({"do": "provision", "onu": "PONE00000001", "vlan": 77, "max_mbps": 9}))
        acknowledged = path.read_text()
        before = repr(roster.configuration())
    assert path.read_text() == acknowledged
    assert path.stat().st_mode & 0o777 == 0o600
    async with Server(NETWORK, state=path, paused=True) as server:
        assert repr(server.roster.configuration()).replace(".0", "") == before.replace(".0", "")


def test_a_write_that_is_cut_short_leaves_the_old_file(tmp_path, monkeypatch):
    store = opened(tmp_path / "state.json")
    store.write("a", 1)

    def fail(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(ConfigError, match="No space left"):
        store.write("a", 2)
    assert store.read("a") == json.loads(store.path.read_text())["sections"]["a"] == 1
    store.close()


def test_two_servers_cannot_share_a_file(tmp_path):
    first = opened(tmp_path / "state.json")
    second = StateStore(first.path)
    with pytest.raises(ConfigError, match="another server"):
        second.open()
    second.close()
    first.close()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("a shopping list", "is no state file"),
        ("ports: []", "holds a network"),
        ('{"version": 2, "sections": {}}', "has version 2"),
        (VERSION_1.replace('"port_index": 0', '"port_index": 3'), "there is no port 3"),
        (VERSION_1.replace('"number": 9', '"number": "x"'), "onus.0.number"),
        (VERSION_1.replace("Mill", "\\u001b[2J"), "printable"),
        (VERSION_1.replace('"serial": "504f4e4500000003", "line', '"serial": "50", "line'), "8 bytes"),
        (VERSION_1.replace('"index": 5', '"index": 4'), "service port 4"),
    ],
)
async def test_an_unusable_file_is_refused_and_left_alone(tmp_path, content, cause):
    path = tmp_path / "state.json"
    path.write_text(content)
    with pytest.raises(ConfigError, match=cause):
        async with Server(NETWORK, state=path):
            pass
    assert path.read_text() == content
