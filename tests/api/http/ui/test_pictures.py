"""What the page's pictures are drawn from: one upstream frame, the fate of each message, and the margins."""

from itertools import pairwise

import pytest
from support.served_page import served

from ponemu.lab.budget.pon import network_budget
from ponemu.lab.config.planner import load_network
from ponemu.protocol.ploam_sets import ploam_set
from ponemu.protocol.standards import Standard

ONU = "PONE00000001"
FRAME_S = 125e-6


def network(standard, *onus, **port):
    return {"ports": [{"standard": standard, "onus": list(onus), **port}]}


def messages(server, onu=ONU, **wanted):
    events = server.get("teaching/story", onu=onu)["events"]
    return [event for event in events if "hex" in event and wanted.items() <= event.items()]


@pytest.mark.parametrize(("standard", "count"), [("g-pon", 4), ("xgs-pon", 4), ("g-pon", 16)])
def test_a_full_upstream_fills_the_frame_at_the_granted_rates(standard, count):
    with served(network(standard, {"serial": ONU, "count": count})) as server:
        server.run("200ms")
        assert not server.get("teaching/frame", port=0)["channels"][0]["bursts"]
        serials = [row["serial"] for row in server.get("teaching/present", port=0)["ports"][0]["rows"]]
        for vlan, serial in enumerate(serials, 100):
            server.do("provision", onu=serial, vlan=vlan, max_mbps=5000)
            server.do("offer", onu=serial, mbps=4000)
        server.run("250ms")
        (frame,) = server.get("teaching/frame", port=0)["channels"]
        (channel,) = server.get("teaching/bandwidth", port=0)["channels"]
        assert server.get("teaching/timeline", port=0)["skips_frames"]
    bursts = frame["bursts"]
    assert [burst["onu"] for burst in bursts] == serials
    assert 0.98 * FRAME_S < bursts[-1]["end"] <= FRAME_S
    assert all(earlier["end"] < later["start"] for earlier, later in pairwise(bursts))
    granted_mbps = {tcont["alloc_id"]: tcont["granted_mbps"] for tcont in channel["tconts"]}
    for (grant,) in (burst["grants"] for burst in bursts):
        assert grant["payload_bytes"] * 8 / FRAME_S / 1e6 == pytest.approx(granted_mbps[grant["alloc_id"]], rel=0.02)
        assert grant["reported_bytes"] > 0


def test_a_ranging_answer_arrives_a_round_trip_after_its_grant():
    with served(network("g-pon", {"serial": ONU, "distance_km": 10})) as server:
        server.run("10ms")
        passage = messages(server, name="Serial_Number_ONU")[-1]["passage"]
        down = messages(server, name="Ranging_Time")[0]["passage"]
    # 49 µs each way in 10 km of fibre, and the ONU's 35 ± 1 µs.
    assert passage["arrival"] - passage["granted"] == pytest.approx(133e-6, abs=1.5e-6)
    assert passage["arrival"] - passage["sent"] == pytest.approx(49e-6, abs=0.2e-6)
    assert down["arrival"] - down["sent"] == pytest.approx(49e-6, abs=0.2e-6)
    assert passage["outcome"] == down["outcome"] == "received"


@pytest.mark.parametrize("standard", ["g-pon", "xg-pon", "xgs-pon", "ng-pon2", "ptp-wdm"])
def test_every_message_of_a_healthy_link_is_received(standard):
    with served(network(standard, {"serial": ONU, "distance_km": 19})) as server:
        server.run("1s")
        passages = [message["passage"] for message in messages(server, direction="up")[:-3]]
    assert len(passages) > 5
    assert {passage["outcome"] for passage in passages} == {"received"}


@pytest.mark.parametrize(
    ("onu", "outcome"),
    [({"loss_db": 13, "launch_dbm": 10}, "too strong"), ({"loss_db": 29, "launch_dbm": -9}, "too weak")],
)
def test_an_answer_that_the_olt_cannot_read_says_why(onu, outcome):
    with served(network("g-pon", {"serial": ONU, **onu})) as server:
        server.run("20ms")
        assert messages(server, direction="up")[0]["passage"]["outcome"] == outcome


def test_a_message_into_a_cut_fibre_is_lost():
    with served(network("g-pon", {"serial": ONU})) as server:
        server.run("100ms")
        server.do("cut", onu=ONU)
        server.do("deactivate", onu=ONU)
        server.run("1ms")
        assert messages(server, name="Deactivate_ONU-ID")[0]["passage"]["outcome"] == "fibre cut"


def test_an_onu_that_is_refused_in_o5_is_not_counted():
    with served("no-service") as server:
        server.run("500ms")
        (port,) = server.get("teaching/present", port=0)["ports"]
    assert [row["state"] for row in port["rows"]] == ["O5"] * 5
    assert port["operating"] == 4


@pytest.mark.parametrize("launch_dbm", [0.5, 0.0, -1.4])
def test_the_margins_and_the_verdict_are_those_of_the_budget(launch_dbm):
    with served(network("g-pon", {"serial": ONU, "loss_db": 28, "launch_dbm": launch_dbm})) as server:
        server.run("200ms")
        optics = server.get("teaching/optics", onu=ONU)
        (row,) = server.get("teaching/present", port=0)["ports"][0]["rows"]
    plan = load_network(network("g-pon", {"serial": ONU, "loss_db": 28, "launch_dbm": launch_dbm}))
    (budget,) = network_budget(plan, plan.onus)[0]["onus"]
    for direction in "up", "down":
        for key in "margin_db", "headroom_db", "penalty_db":
            assert optics[direction][key] == pytest.approx(budget[direction][key], abs=0.006)
    assert row["in_service"]
    assert bool(row["out_of_budget"]) == (budget["verdict"] == "fails")


@pytest.mark.parametrize("standard", list(Standard))
def test_the_text_of_a_flag_holds_for_either_value(standard):
    messages = ploam_set(standard).types
    fields = [field for bodies in messages.values() for body in bodies.values() for field in body.fields]
    docs = [field.doc for field in fields if field.width_bits == 1 and isinstance(field.default, bool)]
    assert docs
    assert [doc for doc in docs if not doc.startswith("Whether ")] == []
