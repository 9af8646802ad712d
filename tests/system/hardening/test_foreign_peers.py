"""One case of each kind that a peer in another process could once break the link's other end with."""

import asyncio
from contextlib import asynccontextmanager

import pytest
from support.labs import OpenLab
from support.networks import A, B, network
from system.hardening.targets import observe

from ponemu.lab.actions.base import parse_action
from ponemu.lab.config import load_network
from ponemu.lab.transport.attach import attach_request
from ponemu.lab.transport.links import make_host
from ponemu.lab.transport.untrusted import MAX_BURSTS_PER_DROP, GuardedHost
from ponemu.onu.host.udp import OnuService
from ponemu.protocol.errors import ActionError, LinkError, WireError
from ponemu.protocol.link.datagrams import Command, Step, decode_reply, encode_reply
from ponemu.protocol.link.light import BurstHeader, Light
from ponemu.protocol.sim.clock import FRAME, SECOND
from ponemu.protocol.sim.events import Event


@asynccontextmanager
async def beside_a_liar(lie):
    """B's host tells the truth until it is in service, and then passes each Reply through `lie`."""
    description = network("g-pon", [{"serial": A}, {"serial": B, "external": True}], omci={"extended": True})
    async with OpenLab(description, listen=("127.0.0.1", 0)) as lab:
        observe(lab)
        host = make_host(lab.plan, [1], lab.plan.seed)
        task = asyncio.create_task(
            OnuService(attach_request(lab.plan, [1], None), lambda _: host, 60).run(*lab.link.address)
        )
        await lab.await_hosts(60)
        await lab.run()
        host.step = lambda step, take=host.step: lie(step, take(step))
        yield lab
        await lab.expect(onu=A, in_service=True, mib_synced=True)
    await task


def causes(lab):
    return {event["cause"] for event in lab.events("discarded", layer="link")}


@pytest.mark.parametrize(
    ("port", "name", "fields"),
    [
        (0, "omci", {"direction": "up", "name": "Get"}),
        (0, "omci", {"direction": "up", "name": "Get", "hex": "0"}),
        (0, "disabled", {}),
        (0, "mine", {"onu": A}),
        (0, "mine", {"text": "\ud800"}),
        (0, "mine", {"text": "\x1b[2J"}),
        (0, "mine", {"text": "x" * 50_000}),
        (0, "mine", {"number": 10**400}),
        (7, "mine", {}),
    ],
)
async def test_a_malformed_event_is_dropped_and_a_good_one_kept(port, name, fields):
    def lie(step, reply):
        bad, good = Event(step.ticks, port, B, "onu", name, fields), Event(step.ticks, 0, B, "onu", "own", {"n": 1})
        return reply._replace(events=[bad, good])

    async with beside_a_liar(lie) as lab:
        before = len(lab.events(name))
        await lab.do("inspect", onu=B)
        assert (causes(lab), len(lab.events(name)), len(lab.events("own", n=1))) == ({"bad-event"}, before, 1)


@pytest.mark.parametrize(
    ("action", "value"),
    [("trace", "text"), ("trace", []), ("throughput", {"a": {}}), ("add_subscriber", [0]), ("onu_mib", None)],
)
async def test_a_malformed_result_refuses_the_action(action, value):
    async with beside_a_liar(lambda _, reply: reply._replace(results=[{"value": value}])) as lab:
        with pytest.raises(ActionError, match="malformed result"):
            await lab.do(action, onu=B)


async def test_bursts_for_the_future_do_not_pile_up():
    def lie(step, reply):
        light = {"power_mdbm": 0, "preamble_bits": 0, "ticks_per_bit": 8, "fec": 0, "delimiter_bytes": 0}
        late = {"launch_ticks": step.ticks + 9 * SECOND, "duration_ticks": 64, "delimiter": bytes(8), "length": 0}
        return reply._replace(bursts=[(BurstHeader(drop=1, standard=0, **light, **late), b"")] * 100)

    async with beside_a_liar(lie) as lab:
        for _ in range(10):
            await lab.do("inspect", onu=B)
        assert causes(lab) == {"too-many-bursts"}
        assert len(lab.engine.plant.upstreams[0]._flights) == MAX_BURSTS_PER_DROP


async def test_hosts_without_onus_are_limited():
    async with OpenLab(network("g-pon"), listen=("127.0.0.1", 0)) as lab:
        with pytest.raises(LinkError, match="64 hosts without ONUs"):
            for _ in range(65):
                lab.link._admit(attach_request(lab.plan, [], None))


@pytest.fixture
def host():
    return make_host(load_network(network("ng-pon2")), [0], 1, GuardedHost)


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("drift", {}),
        ("drift", {"ghz_per_s": 1e300}),
        ("power_on", {"onu": 1}),
        ("inject", {"uni": None, "frame": "zz"}),
        ("inject", {"uni": None, "frame": "00" * 64, "count": 10**12}),
        ("change_quirks", {"changes": {"missing_answers": {"actions": [], "classes": [], "every": 0, "times": None}}}),
        ("change_quirks", {"changes": {"other": 1}}),
    ],
)
def test_a_malformed_command_gets_an_error(host, name, arguments):
    (result,) = host.step(Step(0, commands=[Command(0, name, arguments)])).results
    assert "unknown, missing or malformed" in result["error"]


@pytest.mark.parametrize("ticks", [0, 8 * FRAME + 1, 10**6 * SECOND, 2**63 // FRAME * FRAME])
def test_a_step_at_an_impossible_time_is_refused(host, ticks):
    host.step(Step(8 * FRAME, commands=[Command(0, "drift", {"ghz_per_s": 0.001})]))
    with pytest.raises(WireError, match="bad-time"):
        host.step(Step(ticks))


def test_a_fibre_that_grows_by_leaps_gives_a_deadline_that_can_be_sent(host):
    lights = [Light(drop=0, channel=1, lit=True, delay_ticks=2**32 - 1, power_mdbm=-20_000)]
    assert decode_reply(encode_reply(host.step(Step(0, lights)))).deadline_ticks == 0


def test_an_action_holds_only_text_that_can_be_written_out():
    deep = {}
    deep["deep"] = deep
    for action in [
        {"do": "admit", "secret": "\ud800"},
        {"do": "ploam", "name": "x", "fields": {"\udfff": 1}},
        {"do": "omci_get", "onu": A, "class_id": 2, "instance": 0, "attributes": ["\ud800"]},
    ]:
        with pytest.raises(ActionError, match="not valid Unicode"):
            parse_action(action)
    with pytest.raises(ActionError, match="64 levels"):
        parse_action({"do": "add_onu", "settings": deep})
