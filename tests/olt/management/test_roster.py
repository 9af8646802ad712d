"""The operator's records: they give the OLT real orders, and follow those that come from elsewhere."""

import pytest
from support.labs import OpenLab

from ponemu.api.server.saved_roster import open_roster
from ponemu.api.server.state import StateStore
from ponemu.olt.management import NativeVlan, RosterError, ServicePort
from ponemu.protocol.errors import ActionError
from ponemu.protocol.serials import parse_serial

ONE, TWO, NEW = "PONE00000001", "PONE00000002", "PONE00000003"


def network(standard="g-pon"):
    onus = [{"serial": ONE}, {"serial": NEW, "admitted": False}, {"serial": TWO}]
    return {
        "ports": [{"standard": standard, "admission": "serial", "onus": [one | {"distance_km": 3} for one in onus]}]
    }


@pytest.fixture
async def lab():
    async with OpenLab(network()) as lab:
        lab.roster = open_roster(lab._session, StateStore())
        await lab.run()
        yield lab


def rows(roster):
    return [(record.number, roster.onu(record).name) for record in roster.records()]


async def vlans_at_nni(lab, **frame):
    before = len(await lab.frames())
    await lab.do("inject", **frame)
    await lab.run("20ms")
    return [int.from_bytes(frame[14:16]) & 0xFFF for frame in (await lab.frames())[before:]]


async def test_an_onu_goes_from_autofind_to_a_row_and_back(lab):
    roster = lab.roster
    assert rows(roster) == [(0, ONE), (1, TWO)]
    assert [found.serial for found in roster.found(0)] == [parse_serial(NEW)]
    record = roster.add(0, parse_serial(NEW), 7)
    await lab.run("2s")
    assert roster.onu(record).in_service and roster.found(0) == []
    roster.delete(record)
    await lab.run("3s")
    assert rows(roster) == [(0, ONE), (1, TWO)] and len(roster.found(0)) == 1
    await lab.do("power_off", onu=NEW)
    await lab.run("6s")
    assert roster.found(0) == []


async def test_a_deleted_onu_is_refused_even_by_an_open_port():
    async with OpenLab({"ports": [{"standard": "xgs-pon", "onus": [{"serial": ONE, "distance_km": 1}]}]}) as lab:
        roster = open_roster(lab._session, StateStore())
        await lab.run()
        roster.delete(roster.records()[0])
        await lab.run("3s")
        assert (rows(roster), len(roster.found(0))) == ([], 1)


async def test_a_service_port_translates_and_follows_the_native_vlan(lab):
    roster = lab.roster
    record = roster.records()[0]
    roster.service_ports.add(record, ServicePort(5, vlan=100, user_vlan=10, gem_index=1))
    await lab.run("1s")
    assert roster.service_ports.is_up(record, record.service_ports[0])
    assert await vlans_at_nni(lab, onu=ONE, vlan=10) == [100]
    assert await vlans_at_nni(lab, onu=ONE) == []
    roster.service_ports.set_native_vlan(record, 0, NativeVlan(10))
    await lab.run("1s")
    assert await vlans_at_nni(lab, onu=ONE) == [100]
    await lab.do("inject", onu=ONE, direction="down", vlan=100)
    await lab.run("20ms")
    assert [len(frame) for frame in await lab.frames(ONE)] == [120]
    with pytest.raises(RosterError, match="still has service ports"):
        roster.delete(record)
    with pytest.raises(ActionError, match="no UNI 40"):
        roster.service_ports.set_native_vlan(record, 40, NativeVlan(10))
    assert list(record.native_vlans) == [0]


async def test_it_follows_the_actions(lab):
    roster = lab.roster
    await lab.do("admit", onu=NEW)
    await lab.do("provision", onu=TWO, vlan=20, s_vlan=300)
    assert rows(roster) == [(0, ONE), (1, TWO), (2, NEW)]
    assert [(one.number, port.vlan, port.user_vlan) for one, port in roster.service_ports.all()] == [(1, 300, 20)]
    await lab.do("deprovision", onu=TWO)
    await lab.do("remove_onu", onu=ONE)
    assert (roster.service_ports.all(), rows(roster)) == ([], [(1, TWO), (2, NEW)])
    await lab.reset()
    assert rows(roster) == [(0, ONE), (1, TWO)]


@pytest.mark.parametrize("keep_services", [False, True])
async def test_rows_outlast_a_reboot(lab, keep_services):
    roster = lab.roster
    first, second = roster.records()
    roster.service_ports.add(first, ServicePort(0, 100, 100, 1))
    roster.set_active(second, False)
    await lab.do("reboot_olt", keep_services=keep_services)
    await lab.run("6s")
    assert [roster.onu(record).in_service for record in roster.records()] == [True, False]
    assert len(first.service_ports) == keep_services
    roster.set_active(second, True)
    await lab.run("2s")
    assert roster.onu(second).in_service


@pytest.mark.parametrize("standard", ["g-pon", "xgs-pon"])
@pytest.mark.parametrize(
    ("action", "cause"),
    [
        ({"do": "cut", "onu": ONE}, "los"),
        ({"do": "cut", "port": 0}, "port-los"),
        ({"do": "power_off", "onu": ONE}, "dying-gasp"),
        ({"do": "deactivate", "onu": ONE}, "deactivated"),
        ({"do": "set_port", "port": 0, "enabled": False}, "port-off"),
        (None, "reset"),
    ],
)
async def test_the_history_has_the_cause_of_an_outage(standard, action, cause):
    async with OpenLab(network(standard)) as lab:
        roster = open_roster(lab._session, StateStore())
        await lab.run()
        record = roster.records()[0]
        if action:
            await lab.do(action["do"], **{key: value for key, value in action.items() if key != "do"})
        else:
            roster.reset(record)
        await lab.run("2s")
        assert roster.history(record).down_cause == cause
