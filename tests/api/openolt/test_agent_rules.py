"""Calls that the real agent refuses: an event by default, and a refusal if the network file asks for it."""

from support.openolt import frame, in_service


def scheduler(additional, direction="UPSTREAM", **rates):
    config = {"additional_bw": f"AdditionalBW_{additional}"}
    one = {"direction": direction, "alloc_id": 1024, "scheduler": config, "traffic_shaping_info": rates}
    return "CreateTrafficSchedulers", {"onu_id": 1, "traffic_scheds": [one]}


FLOW = {"flow_type": "upstream", "onu_id": 1, "gemport_id": 1024}
BREACHES = [
    (*scheduler("BestEffort"), "at least 128 kbit/s"),
    (*scheduler("BestEffort", pir=127), "at least 128 kbit/s"),
    (*scheduler("BestEffort", cir=30_000, gir=100_000, pir=20_000), "at least CIR + GIR"),
    (*scheduler("BestEffort", cir=1280, pir=1300), "must exceed"),
    (*scheduler("NA", pir=1280), "needs a CIR or GIR"),
    (*scheduler("NA", cir=1280, pir=1280), "must exceed"),
    (*scheduler("None", cir=1280, pir=2560), "must equal"),
    (*scheduler("Auto", cir=1280, pir=2560), "None, NA or BestEffort"),
    (*scheduler("BestEffort", "BIDIRECTIONAL", pir=1280), "UPSTREAM or DOWNSTREAM"),
    ("UplinkPacketOut", {"pkt": frame()}, "upstream flow"),
    ("FlowAdd", FLOW | {"flow_id": 1, "action": {"cmd": {"trap_to_host": True}}}, "can be trapped"),
    ("FlowAdd", FLOW | {"flow_id": 2, "network_intf_id": -1}, "network_intf_id"),
    ("OnuPacketOut", {"onu_id": 1, "gemport_id": 1024, "pkt": frame()}, "port_no"),
    ("PerformGroupOperation", {"group_id": 1, "members": [{"gem_port_id": 4069}]}, "without members"),
]
SOUND = [
    scheduler("BestEffort", pir=128),
    scheduler("NA", cir=1280, pir=2560),
    scheduler("None", cir=1280, gir=1280, pir=2600),
    scheduler("None", "DOWNSTREAM"),
]


async def test_a_breach_is_carried_out_and_reported():
    async with in_service() as rig:
        for method, fields, *_ in (*BREACHES, *SOUND):
            await rig.call(method, **fields)
        await rig.lab.run("1ms")
        for event, (method, _, words) in zip(rig.lab.events("tolerated"), BREACHES, strict=True):
            assert event["call"] == method and words in event["cause"]


async def test_a_strict_olt_refuses_it():
    network = {"olt": {"strict_openolt": True}, "ports": [{"standard": "xgs-pon", "onus": [{"count": 2}]}]}
    async with in_service(network=network) as rig:
        for method, fields, words in BREACHES:
            assert words in (await rig.refusal(method, **fields))[1]
        assert not (rig.lab.olt.switch.flows or rig.lab.olt.switch.groups or rig.lab.olt.ports[0].alloc_ids_in_use)
        for method, fields in SOUND:
            await rig.call(method, **fields)
