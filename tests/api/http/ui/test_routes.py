"""The routes that feed the page, and the bounds of what they keep."""

from time import monotonic

import pytest
from support.served_page import served

from ponemu.api.http.ui.recorder import SeenBurst, UpstreamRecorder
from ponemu.lab.pace import Pacer
from ponemu.protocol.sim.clock import MILLISECOND

ONU = "PONE00000001"


def test_the_activation_outlasts_the_broadcasts_that_follow():
    with served("activation") as server:
        server.run("45s")
        events = server.get("teaching/story", onu=ONU)["events"]
        assert [event["n"] for event in events] == sorted({event["n"] for event in events})
        assert next(event for event in events if event["event"] == "ploam")["t"] < 0.001
        assert sum(event["onu"] is None for event in events) < 250
        assert server.get("teaching/story", onu=ONU, after=events[-2]["n"])["events"] == events[-1:]


def test_looking_changes_nothing_and_a_reset_forgets():
    def happenings():
        return [{**event, "id": 0} for event in server.get("events", last=200)["events"]]

    with served("no-service") as server:
        server.run("1.5s")
        server.run("1s")
        unwatched, run = happenings(), server.get("teaching/present")["run"]
        server.post("reset")
        assert not server.get("teaching/timeline", port=0)["moments"]
        server.run("1.5s")
        for route in "story", "optics", "mib":
            server.get(f"teaching/{route}", onu=ONU)
        for route in "present", "timeline", "bandwidth", "frame":
            server.get(f"teaching/{route}", port=0)
        server.run("1s")
        assert happenings() == unwatched
        assert server.get("teaching/present")["run"] != run


def test_endless_losses_stay_within_bounds():
    record = UpstreamRecorder(100)
    for begin in range(0, 2000 * MILLISECOND, MILLISECOND // 4):
        record.note(SeenBurst(begin, begin + 1, begin + 2, ONU, 0, -20.0, 0, "unreadable"), 0)
    assert len(record.latest) == sum(len(moment.bursts) for moment in record.moments) == 100
    assert record.moments[-1].bursts[-1] == record.latest[-1]


@pytest.fixture(scope="module")
def demo():
    with served("demo") as server:
        yield server


@pytest.mark.parametrize(
    ("path", "status"),
    [
        ("story?onu=NONE00000000", 404),
        ("mib?onu=", 404),
        ("timeline?port=3", 404),
        ("bandwidth?port=3", 404),
        ("frame?port=3", 404),
        ("timeline?port=0&span_s=nan", 422),
        ("timeline?port=0&from_s=inf", 422),
        ("explanation?layer=omci&direction=up&standard=g-pon&hex=abc", 422),
        ("explanation?layer=amcc&direction=up&standard=ptp-wdm&hex=ab", 200),
        ("present?port=99&port=-1", 200),
    ],
)
def test_odd_queries_get_a_plain_answer(demo, path, status):
    assert demo.client.get(f"teaching/{path}").status_code == status


def test_the_routes_are_marked_as_not_promised(demo):
    paths = demo.get("openapi.json")["paths"]
    tags = {
        tag for path, item in paths.items() if "/teaching/" in path for route in item.values() for tag in route["tags"]
    }
    assert len(tags) == 1 and "may change" in tags.pop()


def test_a_step_after_a_long_pause_does_not_wait_to_make_up_for_it(monkeypatch):
    held = []

    async def note_hold(_, held_s):
        held.append(held_s)

    with served("activation") as server:
        monkeypatch.setattr(Pacer, "yield_to_clients", note_hold)
        monkeypatch.setattr("ponemu.lab.session.monotonic", lambda: monotonic() + 3600)
        server.post("step", to="message")
    assert held and max(held) < 3600
