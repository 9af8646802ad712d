import io
import json
import re

import pytest
from scapy.utils import RawPcapNgReader
from support.served import A, B, serving

from ponemu.api.http import records
from ponemu.api.server.journal import Journal
from ponemu.lab import Event, Lab


async def messages(response):
    """Server-sent events as (type, id, data)."""
    fields = {}
    async for line in response.aiter_lines():
        if line:
            fields.update([line.split(": ", 1)])
        else:
            if "data" in fields:
                yield fields.get("event"), fields.get("id"), json.loads(fields["data"])
            fields = {}


async def test_pages_give_each_event_once(api):
    everything = (await api.read("events", limit=10_000))["events"]
    assert [event["id"] for event in everything] == list(range(1, len(everything) + 1))
    paged, page = [], {"more": True, "last_id": 0}
    while page["more"]:
        page = await api.read("events", after=page["last_id"], limit=70, onu=A, event="omci,state")
        paged += page["events"]
    assert paged == [event for event in everything if event["onu"] == A and event["event"] in ("omci", "state")]
    assert (await api.read("events", last=3, onu=A, event="omci,state"))["events"] == paged[-3:]


async def test_a_stream_resumes_where_it_broke_off_and_tells_of_a_reset(api):
    async with api.stream("GET", "events/stream?event=action") as stream:
        await api.do("cut", onu=A)
        _, last_id, first = await anext(messages(stream))
    await api.do("cut", onu=B)
    async with api.stream("GET", "events/stream?event=action&last=9", headers={"Last-Event-ID": last_id}) as stream:
        resumed = messages(stream)
        _, _, second = await anext(resumed)
        await api.order("reset")
        _, _, third = await anext(resumed)
    assert (first["action"]["onu"], second["action"]["onu"], third["event"]) == (A, B, "reset")
    assert int(last_id) == first["id"] < second["id"] < third["id"]


async def test_a_slow_reader_is_told_what_it_lost(api):
    journal = api.server.control.journal
    for _ in range(40):
        journal.add(Event(0, 0, A, "onu", "frame", {"hex": "00" * 2**18}))
    page = await api.read("events", after=5, limit=1)
    assert page["lost"] == page["events"][0]["id"] - 6 > 0
    async with api.stream("GET", "events/stream?after=5&event=none") as stream:
        assert await anext(messages(stream)) == ("lost", None, {"lost": page["lost"]})


def test_the_journal_stays_within_its_memory():
    import tracemalloc

    tracemalloc.start()
    journal = Journal(2**20)
    for number in range(8000):
        fields = {"direction": "up", "name": "Get", "hex": f"{number:096x}"}
        journal.add(Event(10**12 + number, 0, A, "onu", "omci", fields))
    size, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert 2**19 < size < 2**20 and journal.last_id == 8000


async def test_streams_are_limited_and_end_with_the_server(monkeypatch):
    monkeypatch.setattr(records, "MAX_STREAMS", 1)
    async with serving(settle=False) as api, api.stream("GET", "events/stream") as stream:
        assert (await api.get("events/stream")).status_code == 429
        await api.server.__aexit__()
        assert re.fullmatch(rb"retry: 1000\nid: \d+\n\n", await stream.aread())


@pytest.mark.parametrize("link", [True, False])
async def test_the_capture_has_each_omci_message(link):
    async with serving(settle=False) as api:
        assert (await api.put("capture/settings", json={"link": link})).json()["link"] is link
        await api.expect(mib_synced=True)
        packets = [packet for packet, _ in RawPcapNgReader(io.BytesIO((await api.get("capture")).content))]
        omci = [packet[14:].hex() for packet in packets if packet[12:14] == b"\x88\xb5"]
        assert omci == [event["hex"] for event in (await api.read("events", event="omci"))["events"]]
        assert (len(packets) - len(omci) > 2) is link  # two datagrams plug the ONUs in, before the setting


async def test_the_side_tells_the_olts_alarms_from_the_onus_own(api):
    await api.do("cut", onu=A)
    await api.order("step", duration="1s")
    at_olt = await api.read("events", event="alarm", side="olt")
    at_onu = await api.read("events", event="alarm", side="onu")
    assert [event["name"] for event in at_olt["events"]] == [alarm["name"] for alarm in await api.read("alarms")]
    assert [event["name"] for event in at_onu["events"]] == ["LODS"]
    assert at_olt["warnings"] == []


async def test_misspelt_names_are_warned_of_in_a_filter_and_refused_in_a_check(api):
    page = await api.read("events", event="alram,reset", port=4)
    assert "no port 4" in page["warnings"][0] and "did you mean alarm" in page["warnings"][1]
    for path, body, status in [
        ("expect", {"alarms": {"not": {"contains": "LOSi"}}}, 422),
        ("expect", {"event": "alram", "count": 0}, 422),
        ("expect", {"event": "alarm", "onu": "NONE00000001", "count": 0, "within": "1ms"}, 404),
        ("actions?wait=false", {"do": "tamper", "layer": "omci", "effect": "drop", "name": "Gte"}, 422),
        ("onus", {"serial": A}, 422),
    ]:
        assert (await api.post(path, json=body)).status_code == status


async def test_the_replay_leads_to_the_same_state(api, tmp_path):
    await api.order("onus", distance_km=3)
    await api.order("actions?wait=false", do="provision", onu=A, vlan=7)
    await api.order("step", duration="2s")
    await api.do("cut", onu=A)
    await api.order("actions?wait=false", do="omci_get", onu=A, class_id="ONU-G")
    clock = await api.order("step", duration="3s")
    (tmp_path / "replay.yaml").write_bytes((await api.get("replay")).raise_for_status().content)
    replayed = Lab(tmp_path / "replay.yaml")
    assert replayed.run(f"{clock['t']}s")["onus"] == await api.read("onus")
    assert replayed.failures == []
    assert len((await api.read(f"onus/{A}/mib", side="onu", class_id="ONU-G"))["entities"]) == 1
