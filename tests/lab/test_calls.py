import subprocess
import sys
import threading
from datetime import timedelta

import httpx
import pytest
from support.served import SMALL, A, B

from ponemu.lab import ActionError, AsyncLab, ConfigError, ExpectationError, Lab, LinkError, PonemuError
from ponemu.lab.scenario.expectations import Expectation


@pytest.fixture
def lab():
    with Lab(SMALL) as lab:
        lab.run()
        yield lab


def test_a_timedelta_is_a_duration_everywhere():
    second = timedelta(seconds=1)
    lab = Lab(SMALL | {"scenario": [{"at": second, "do": "flap", "onu": A, "down": second / 4, "times": 1}]})
    assert lab.run(second)["emulated_s"] == 1
    lab.expect(event="alarm", since=second, within=second)
    lab.run_until(lambda: lab.onu(A)["in_service"], within=timedelta(minutes=1))
    lab.do("quirks", onu=A, slow=second / 1000)
    assert [event["action"].get("down") for event in lab.events("action")] == ["250ms", None]
    with pytest.raises(ConfigError, match="'-1s' is not a duration"):
        lab.run(-second)


def test_a_class_is_taken_by_name(lab, tmp_path):
    assert lab.do("omci_get", onu=A, class_id="onu-g") == lab.do("omci_get", onu=A, class_id=256)
    assert {entity["class_id"] for entity in lab.do("onu_mib", onu=A, class_id="T-CONT")["entities"]} == {262}
    lab.do("onu_alarm", onu=A, class_id="Ethernet UNI", alarm=0)
    assert lab.next_event("alarm", class_id="Physical path termination point Ethernet UNI")["class_id"] == 11
    (tmp_path / "mine.yaml").write_text("unsupported_classes: [GAL Ethernet profile]")
    serial = lab.do("add_onu", settings={"profile": tmp_path / "mine.yaml"})["serial"]
    lab.run()
    assert lab.do("omci_create", onu=serial, class_id=272, instance=1)["result"] == 4
    with pytest.raises(ActionError, match="did you mean ONU2-G"):
        lab.do("omci_get", onu=A, class_id="ONU2-GG")


def test_the_next_event_is_never_an_old_one_and_never_missed(lab):
    lab.do("set_port", port=0, enabled=False)
    assert lab.next_event("port", within="0s")["enabled"] is False  # it came while the action was carried out
    assert {lab.next_event("state")["onu"], lab.next_event("state")["onu"]} == {A, B}
    lab.run("1s")
    with pytest.raises(ExpectationError, match="no ranged event came within 2s"):
        lab.next_event("ranged", within=timedelta(seconds=2))
    lab.do("set_port", port=0, enabled=True)
    assert lab.next_event("state", onu=A.lower(), to="O5")["t"] == pytest.approx(lab.now_s, abs=0.001)


def test_alarms_stand_until_a_reset_which_repeats_the_run(lab):
    first = lab.events()
    lab.do("cut", onu=A)
    lab.run("1s")
    assert lab.alarms() == lab.alarms(onu=A) == lab.alarms(port=0) == [{"port": 0, "onu": A, "name": "LOBi"}]
    assert lab.alarms(onu=B) == []
    with pytest.raises(ActionError, match="no port 3"):
        lab.alarms(port=3)
    lab.reset()
    assert (lab.now_s, lab.alarms()) == (0, [])
    lab.run()
    assert lab.events() == first


def test_a_long_wait_looks_at_each_event_once(lab, monkeypatch):
    looked = []
    monkeypatch.setattr(Expectation, "counts", lambda _, event: bool(looked.append(event)))
    with pytest.raises(ExpectationError):
        lab.expect(event="collision", within="1min")
    lab.run("5s")
    assert len(looked) == len({id(event) for event in looked}) < len(lab.events())


@pytest.mark.parametrize("frame", [64, True, "text", None, 1.5])
def test_only_bytes_and_packets_are_injected(lab, frame):
    with pytest.raises(ActionError, match="bytes or a scapy packet"):
        lab.inject(frame)


@pytest.mark.parametrize("settings", [{"serial": A}, {"distance_km": -1}, {"colour": "red"}])
def test_unusable_settings_are_both_kinds_of_error(lab, settings):
    with pytest.raises(ActionError) as caught:
        lab.do("add_onu", settings=settings)
    assert isinstance(caught.value, ConfigError)


@pytest.mark.parametrize("options", [{}, {"link": "udp"}, {"listen": True, "speed": 100}])
def test_a_listener_may_look_but_is_told_not_to_drive(options):
    with Lab(SMALL, **options) as lab:
        seen = []
        lab.subscribe(lambda event: event.event == "action" and seen.append((lab.onu(A), lab.frames(), lab.alarms())))
        unsubscribe = lab.subscribe(lambda event: event.event == "action" and lab.do("cut", onu=B))
        with pytest.raises(PonemuError, match="not drive it"):
            lab.do("cut", onu=A)
            lab.run("1ms")
        unsubscribe()
        lab.expect(onu=B, in_service=True, within="10s")
        assert len(seen) == 1


def test_a_lab_serves_http_itself_and_leaves_no_thread():
    with Lab(SMALL, http=True, token="s3cret", speed=50) as lab:
        url = lab.addresses["url"]
        with httpx.Client(base_url=url, headers={"authorization": "Bearer s3cret"}, trust_env=False) as client:
            lab.expect(mib_synced=True, within="10s")
            client.post("/api/v1/actions", json={"do": "cut", "onu": A}).raise_for_status()
            assert lab.next_event("alarm", side="olt")["name"] == "LOBi"
            lab.reset()
            assert client.get("/api/v1/alarms").json() == []
        with pytest.raises(LinkError, match="cannot listen"):
            Lab(SMALL, http=lab.addresses["http"])
    assert "ponemu" not in [thread.name for thread in threading.enumerate()]
    assert len(lab.onus()) == 2
    with pytest.raises(PonemuError, match="closed"):
        lab.run()


async def test_an_async_lab_serves_too_but_a_lone_link_address_leaves_the_clock_to_the_caller():
    async with AsyncLab(SMALL, omci_udp=("127.0.0.1", 0), speed=50) as lab:
        assert (await lab.next_event("in_service"))["onu"] in (A, B)
        assert lab.addresses["omci_udp"].startswith("127.0.0.1:")
    async with AsyncLab(SMALL, listen=("127.0.0.1", 0)) as lab:
        assert (await lab.run("10min"))["emulated_s"] == 600


def test_unusable_listeners_are_refused():
    for options, error, words in [
        ({"htpp": True}, TypeError, "did you mean http"),
        ({"http": 8080}, ConfigError, "HOST:PORT"),
        ({"http": "nonsense"}, ConfigError, "HOST:PORT"),
        ({"speed": 2}, ConfigError, "only with a server"),
    ]:
        with pytest.raises(error, match=words):
            Lab(SMALL, **options)


def test_a_lab_without_listeners_imports_no_server():
    program = "import sys; from ponemu.lab import Lab; Lab().run('1ms'); print('ponemu.api' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-Pc", program], text=True) == "False\n"
