import asyncio

import pytest
from support.labs import OpenLab
from support.networks import A, B, network, settled

from ponemu.lab import ActionError, ConfigError, ExpectationError, Lab, PonemuError


def test_live_actions_replay_as_a_scenario():
    live = Lab(network("xgs-pon"))
    for duration, action in ("30ms", {"do": "cut", "onu": A}), ("7ms", {"do": "power_off", "onu": B}):
        live.run(duration)
        live.do(action)
    live.run("200ms")
    scenario = [{"at": f"{event['t']}s", **event["action"]} for event in live.events("action")]
    replayed = Lab(network("xgs-pon", scenario=scenario))
    replayed.run("237ms")
    assert replayed.events() == live.events()


def test_events_are_in_the_order_of_time_however_the_run_is_sliced():
    whole, sliced = Lab(), Lab()
    whole.run("60ms")
    for _ in range(96):
        sliced.run("625us")
    times = [event["t"] for event in whole.events()]
    assert times == sorted(times)
    assert sliced.events() == whole.events()


def test_a_scenario_reports_failures_and_refusals():
    scenario = [
        {"at": "1s", "expect": {"onu": A, "state": "O5", "distance_km": {"min": 2.8, "max": 3.2}}},
        {"at": "1s", "expect": {"event": "ranged", "count": 2}},
        {"at": "1s", "expect": {"action": {"do": "tune", "onu": A, "channel": 2}, "refused": "needs ng-pon2"}},
        {"at": "2s", "expect": {"onu": A, "state": "O7"}},
        {"at": "3s", "do": "drift", "onu": A, "ghz_per_s": 1},
    ]
    first, second = settled("g-pon", scenario=scenario).failures
    assert 'at 2 s: PONE00000001: expected state "O7", found "O5"' in first
    assert "drift was refused" in second


def test_misuse_raises_with_the_cause():
    lab = Lab()
    for call, error, words in [
        (lambda: lab.do("cutt"), ActionError, "cut"),
        (lambda: lab.do("cut"), ActionError, "name either an onu"),
        (lambda: lab.do("cut", onu="PONE0000DEAD"), ActionError, "there is no ONU"),
        (lambda: lab.run("5"), ConfigError, "has no unit"),
        (lambda: lab.expect(stat="O5"), ConfigError, "state"),
        (lambda: lab.expect(event="alarms", count=0), ConfigError, "did you mean alarm"),
        (lambda: lab.expect(event="alarm", fields={"nmae": "LOS"}, count=0), ConfigError, "did you mean name"),
        (lambda: lab.expect(state={"not": "01"}), ConfigError, "O1"),
        (lambda: lab.run_until(lambda: False, "1ms"), ExpectationError, "within 1ms"),
        (lambda: Lab(link="tcp"), ConfigError, "memory"),
    ]:
        with pytest.raises(error, match=words):
            call()
    lab.close()
    with pytest.raises(PonemuError, match="closed"):
        lab.run()


async def test_a_served_lab_can_be_paused_stepped_and_reset():
    async with OpenLab(network("g-pon"), link="udp", pace="real") as lab:
        serving = asyncio.create_task(lab.serve())
        await lab.expect(mib_synced=True, within="5s")
        first = lab.events("ranged")
        lab.paused = True
        await lab.do("inspect", onu=A)
        paused_s = lab.now_s
        await lab.run("10s")
        assert lab.now_s == pytest.approx(paused_s + 10)
        await lab.reset()
        assert lab.now_s == 0
        await lab.run()
        assert lab.events("ranged") == first
        lab.interrupted = True
        await serving
