import pytest
from compat import tour
from support.served import A, serving

DOWN = {"in_service": False}
FAULTS = {
    "cut": ({"do": "cut", "onu": A}, DOWN, [{"do": "repair", "onu": A}]),
    "feeder": ({"do": "cut", "port": 0}, DOWN, [{"do": "repair", "port": 0}]),
    "bend": ({"do": "attenuate", "onu": A, "db": 25}, DOWN, [{"do": "repair", "onu": A}]),
    "stretch": ({"do": "stretch", "onu": A, "metres": 30_000}, DOWN, [{"do": "repair", "onu": A}]),
    "flap": ({"do": "flap", "onu": A, "down": "2s"}, DOWN, [{"do": "repair", "onu": A}]),
    "power": ({"do": "power_off", "onu": A}, {"alarms": {"contains": "DGi"}}, [{"do": "power_on", "onu": A}]),
    "rogue": (
        {"do": "rogue", "onu": A},
        {"event": "rogue_isolated"},
        [{"do": "rogue", "onu": A, "active": False}, {"do": "enable", "onu": A}],
    ),
    "twin": (
        {"do": "duplicate_serial", "onu": A},
        {"onu": None, "why": {"contains": "serial number of another"}, "count": 1},
        [{"do": "duplicate_serial", "onu": A, "active": False}],
    ),
    "desync": (
        {"do": "desync_mib", "onu": A},
        {"action": {"do": "audit", "onu": A}, "result": {"resynchronised": True}},
        [],
    ),
    "olt": ({"do": "reboot_olt"}, DOWN, []),
}


async def recovered(api):
    await api.expect("2min", in_service=True, mib_synced=True, alarms=[])
    await api.order("step", duration="3s")
    await api.expect("0", in_service=True, mib_synced=True, count=2)


@pytest.mark.parametrize(("fault", "symptom", "cures"), FAULTS.values(), ids=FAULTS)
async def test_a_fault_shows_and_is_undone(api, fault, symptom, cures):
    await api.order("actions", **fault)
    await api.expect(**{"onu": A} | symptom)
    for cure in cures:
        await api.order("actions", **cure)
    await recovered(api)


@pytest.mark.parametrize("effect", ["drop", "delay", "corrupt"])
@pytest.mark.parametrize("layer", ["ploam", "omci"])
async def test_tampering_keeps_an_onu_down_until_undone(api, layer, effect):
    await api.do("power_off", onu=A)
    await api.expect(onu=A, in_service=False, mib_synced=False)
    await api.do("tamper", layer=layer, effect=effect, onu=A, delay="3s")
    await api.do("power_on", onu=A)
    await api.order("step", duration="2s")
    await api.expect("0", onu=A, mib_synced=False)
    await api.expect("0", event="tampered", **{"with": {"layer": layer, "effect": effect}})
    await api.do("untamper")
    await recovered(api)


RESILIENT = {"ports": [{"standard": "xgs-pon", "type_b": True, "power_saving": "watchful", "onus": [{"serial": A}]}]}
ACTIONS_BEYOND_THE_TOUR = [
    ("power_report", {"onu": A}),
    ("switch_over", {"port": 0}),
    ("provision_olt", {"onu": A, "vlan": 100, "alloc_id": 2000, "gem_port_ids": [2000]}),
    ("deprovision_olt", {"onu": A}),
    ("load_vlan_rules", {"onu": A, "dump": "Extended VLAN table 257\n15 4096 0 8 35 0 0 0 1 15 0 0 8 100 4\n"}),
    ("add_subscriber", {"onu": A}),
    ("restart_subscriber", {"onu": A, "protocol": "dhcp"}),
]


@pytest.mark.parametrize(("network", "actions"), [(tour.NETWORK, tour.ACTIONS), (RESILIENT, ACTIONS_BEYOND_THE_TOUR)])
async def test_every_action_is_described_and_succeeds(network, actions):
    async with serving(network) as api:
        schemas = (await api.read("openapi.json"))["components"]["schemas"]
        tried = {name for name, _ in tour.ACTIONS + ACTIONS_BEYOND_THE_TOUR}
        assert set(schemas["Action"]["discriminator"]["mapping"]) == tried
        for name, keys in actions:
            answer = await api.post("actions", json=keys | {"do": name})
            assert answer.status_code == 200, (name, answer.text)
            await api.order("step", duration="100ms")
