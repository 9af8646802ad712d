import asyncio
import re

from prometheus_client.parser import text_string_to_metric_families
from support.served import SMALL, A, B, serving

from ponemu.lab import Lab


async def test_onus_and_ports_are_those_of_a_run(api):
    with Lab(SMALL) as lab:
        result = lab.run()
    assert await api.read("onus") == result["onus"]
    assert await api.read("ports") == result["ports"] == [await api.read("ports/0")]
    assert await api.read("onus/504f4e4500000002") == result["onus"][1]


async def test_a_cut_shows_in_filters_alarms_health_and_metrics(api):
    await api.do("cut", onu=A)
    await api.expect(onu=A, alarms={"contains": "LOBi"})
    assert [onu["serial"] for onu in await api.read("onus", in_service=False, port=0)] == [A]
    assert {"port": 0, "onu": A, "name": "LOBi"} in await api.read("alarms")
    health = await api.read("health")
    assert (health["status"], health["onus"], health["in_service"], health["paused"]) == ("ok", 2, 1, True)
    text = (await api.get(api.server.url + "/metrics?per_onu=true")).text
    samples = {
        (sample.name, *sorted(sample.labels.values())): sample.value
        for family in text_string_to_metric_families(text)
        for sample in family.samples
    }
    assert samples["ponemu_onus_in_service", "0"] == samples["ponemu_alarms", "0", "LOBi"] == 1
    assert samples["ponemu_onu_rx_dbm", "0", B] == (await api.read(f"onus/{B}"))["onu_rx_dbm"]
    assert samples["ponemu_events_total", "omci"] == len((await api.read("events", event="omci"))["events"])
    assert "ponemu_onu_rx_dbm" not in (await api.get("metrics")).text


async def test_counters_of_both_ends_agree_and_discards_have_causes(api):
    counters = await api.read(f"onus/{A}/counters")
    assert counters["olt"]["omci_sent"] == counters["onu"]["gem_frames_down"] > 0
    await api.do("tamper", layer="omci", effect="corrupt", direction="up", count=1)
    await api.do("audit", onu=A)
    totals = await api.read("counters")
    assert totals["discarded"] == [{"layer": "omci", "cause": "bad-check", "count": 1}]
    assert totals["ports"][0]["omci_check_errors"] == 1


async def test_the_two_mibs_differ_when_the_onu_forgets(api):
    async def names(side, **query):
        mib = await api.read(f"onus/{A}/mib", side=side, **query)
        return {(entity["class_id"], entity["instance"]) for entity in mib["entities"]}

    await api.do("provision", onu=A, vlan=100)
    assert await names("olt") == await names("onu")
    assert not await names("olt", dangling=True)
    await api.do("omci_delete", onu=A, class_id=268, instance=1024)
    assert await names("olt", dangling=True) == await names("onu", dangling=True) == {(266, 1024)}
    await api.do("desync_mib", onu=A, forget=True)
    assert await names("olt", class_id=266) and not await names("onu", class_id=266)


async def test_onus_are_added_and_removed_and_a_reset_undoes_both(api):
    added = await api.post("onus", json={"serial": "ABCD00000007", "distance_km": 3})
    assert (added.status_code, added.headers["location"]) == (201, "/api/v1/onus/ABCD00000007")
    await api.expect(onu="ABCD00000007", mib_synced=True, distance_km={"min": 2.9, "max": 3.1})
    assert (await api.delete(f"onus/{A}")).status_code == 204
    assert (await api.delete(f"onus/{A}")).status_code == 404
    assert await api.order("reset") == {"t": 0, "paused": True, "speed": 1, "lag_s": 0}
    assert [onu["serial"] for onu in await api.read("onus")] == [A, B]
    await api.expect(mib_synced=True)


async def test_stepping_meets_every_message_of_an_onu_once():
    async with serving(settle=False) as api:
        assert (await api.order("step"))["t"] == 0.000125
        await api.order("reset")
        met = []
        while not any(event["event"] == "omci" for event in met):
            met += (await api.order("step", to="message", onu=B))["events"]
        assert met == (await api.read("events", event="ploam,omci", onu=B, broadcasts=True))["events"][1:]
        assert "Ranging_Time" in [event["name"] for event in met]
        before = (await api.read("health"))["t"]
        assert round((await api.order("step", duration="2s"))["t"] - before, 6) == 2
        assert (await api.order("step", to="omci", duration="1ms"))["events"] == []


async def test_time_runs_until_paused_and_a_pause_ends_a_long_step(api):
    start = (await api.order("speed", speed=50))["t"]
    await api.order("resume")
    await api.read("events", last=0, event="quiet_window", wait_s=60)
    stopped = (await api.order("pause"))["t"]
    assert start < stopped == (await api.read("health"))["t"]
    step = asyncio.create_task(api.order("step", duration="24h"))
    await api.read("events", last=0, wait_s=60)
    assert (await api.order("pause"))["t"] == (await step)["t"] < 86400


async def test_an_action_can_be_begun_and_then_stepped_through(api):
    answer = await api.post("actions?wait=false", json={"do": "provision", "onu": A, "vlan": 5})
    assert answer.status_code == 202 and answer.json()["t"] == (await api.read("health"))["t"]
    await api.expect(event="service", onu=A, **{"with": {"state": "active"}})


async def test_a_reset_ends_a_wait_with_the_reason(api):
    await api.order("resume")
    waiting = asyncio.create_task(
        api.post("expect", json={"action": {"do": "attenuate", "onu": A, "db": 0}, "result": 1, "within": "1h"})
    )
    await api.read("events", event="action", wait_s=60)
    await api.order("reset")
    assert ((await waiting).status_code, (await waiting).json()) == (409, {"detail": "the lab was reset meanwhile"})


async def test_a_failed_expectation_says_why(api):
    await api.do("power_off", onu=A)
    verdict = await api.order("expect", onu=A, state="O7", within="50ms")
    assert not verdict["passed"] and "powered off" in verdict["failure"]


async def test_hanging_up_ends_a_step(api):
    step = asyncio.create_task(api.order("step", duration="24h"))
    await api.read("events", last=0, wait_s=60)
    step.cancel()
    assert (await api.order("step"))["t"] < 86400  # it waits its turn


async def test_a_dark_or_dead_onu_can_be_looked_at(api):
    await api.do("cut", onu=A)
    await api.do("power_off", onu=B)
    await api.order("step", duration="2s")
    for serial in A, B:
        for path in "", "/mib", "/mib?side=onu", "/counters":
            assert (await api.get(f"onus/{serial}{path}")).status_code == 200
        assert "readings" in (await api.do("inspect", onu=serial))["onu"]


async def test_the_description_loads_nothing_from_outside(api):
    page = await api.get("docs")
    assert "POST /api/v1/actions" in page.text and "<b>power_off</b>" in page.text
    assert page.headers["content-security-policy"].startswith("default-src 'none'")
    links = set(re.findall(r'(?:href|src)="([^"]*)"', page.text)) - {"data:,"}
    assert links == {"docs.css", "openapi.json"}
    assert [(await api.get(link)).status_code for link in links] == [200, 200]
