"""Each target hands spoilt input to one reader and to what lies behind it. Any exception is a fault of ponemu's."""

import asyncio
import contextlib
import io
import json
import tempfile
from functools import cache
from pathlib import Path

import yaml
from support import captures as samples
from support.labs import OpenLab
from support.networks import A, B, network
from system.hardening.dice import ODDITIES, from_schema, spoil_bytes, spoil_tree
from system.hardening.netconf_targets import framing, merge

from ponemu.lab import Lab
from ponemu.lab.actions.base import Pending, action_types, parse_action
from ponemu.lab.config import load_network
from ponemu.lab.config.network_model import Network
from ponemu.lab.config.shipped import shipped
from ponemu.lab.profiles.file import ProfileFile
from ponemu.lab.transport.attach import attach_request
from ponemu.lab.transport.capture import Capture
from ponemu.lab.transport.links import make_host
from ponemu.lab.transport.untrusted import GuardedHost
from ponemu.protocol.errors import PonemuError, WireError
from ponemu.protocol.link import datagrams as link
from ponemu.protocol.link.light import Light
from ponemu.protocol.sim.clock import FRAME, SECOND
from ponemu.protocol.sim.events import Event
from ponemu.protocol.standards import Standard
from ponemu.tools.cli.main import main
from ponemu.tools.fuzz.findings import read_finding
from ponemu.tools.fuzz.local import replay
from ponemu.tools.fuzz.mutators.frames import mutate_frame
from ponemu.tools.fuzz.mutators.mutation import mutate_field, spans_of
from ponemu.tools.fuzz.steps import describe

STANDARDS = [standard.value for standard in Standard]
YAML_WORDS = (b"&a ", b"*a", b"<<: ", b"!!set ", b"!x ", b"[[[[", b"\t", b"\xff\xfe", b"---\n", b": ", b"? ", b"1e999")
MAX_ONUS_RUN = 64
KNOWN = {
    "onu": [A, A, B],
    "port": [0],
    "channel": [1, 2, 4],
    "channels": [[1], [2, 3], [1, 2, 3, 4], 1, 2, 8],
    "class_id": [2, 11, 45, 171, 256, 262, 263, 268, 287],
    "instance": [0, 1, 0x101, 0x8000, 0x8001],
    "vlan": [100],
    "uni": [0],
    "group": ["239.1.1.1"],
    "hex": ["00014f0a00020000", "0002490a010000008000", "00034d0b000200000000"],
    "alarm": [0, 1, 223],
    "values": [{"administrative_state": 1}, {"1": 2**70}, {"1": "ff"}, {"2": ["00" * 16]}, {}],
    "name": ["host", "Ranging_Time", "Assign_ONU-ID", "Burst_Profile", "Tuning_Control", "BER_Interval"],
    "fields": [{}, {"eqd_bits": 2**32 - 1}, {"eqd_bits": -1}, {"serial": A}, {"serial": 5}, {"interval_frames": 1}],
    "settings": [{}, {"distance_km": 60}, {"count": 3}, {"serial": A}, {"loss_db": 0}, {"external": True}],
}
ASKING = [
    *({"do": name} for name in ("inspect", "onu_mib", "throughput", "trace", "add_subscriber", "frames", "power_on")),
    {"do": "trace", "direction": "down", "vlan": 100},
    {"do": "provision", "vlan": 100},
    {"do": "offer", "mbps": 1},
    {"do": "inject"},
    {"do": "quirks", "slow": True, "missing_answers": {"every": 3}, "extra_classes": [350], "omcc_version": 0x80},
    {"do": "desync_mib"},
    {"do": "onu_alarm", "class_id": 256, "alarm": 1},
    {"do": "uni_link", "up": False},
    {"do": "onu_fault", "fault": "equipment"},
    {"do": "drift", "ghz_per_s": 0.1},
    {"do": "send_client", "hex": "00ff"},
    {"do": "read_client"},
]


@cache
def schema_of(model):
    return model.model_json_schema()


@cache
def folder():
    return tempfile.TemporaryDirectory()


def saved(data, name="input.yaml"):
    path = Path(folder().name, name)
    path.write_bytes(data)
    return path


def as_file(dice, tree):
    """JSON is YAML, but for surrogates and what is not a number."""
    text = json.dumps(tree, indent=1).replace("Infinity", ".inf").replace("NaN", ".nan").encode()
    return saved(spoil_bytes(dice, text, YAML_WORDS) if dice.one_in(10) else text)


def spoilt_shipped(dice, kind):
    data = dice.choice(list(shipped(kind).values())).read_bytes()
    if dice.one_in(3):
        return saved(spoil_bytes(dice, data, YAML_WORDS))
    return as_file(dice, spoil_tree(dice, yaml.safe_load(data)))


def command(*arguments):
    out = io.TextIOWrapper(io.BytesIO(), "utf-8")
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(out):
        assert main([str(argument) for argument in arguments]) in (0, 1, 2)


def as_json(value):
    """As the HTTP API writes it."""
    json.dumps(value, allow_nan=False, ensure_ascii=False).encode()


def observe(lab):
    """Puts on the events the readers that `run` and `serve` do."""
    capture = Capture(len)
    lab.subscribe(capture.event)
    lab.subscribe(lambda event: as_json(event.as_dict()))
    lab.datagram_taps.append(capture.datagram)


async def run_on(lab, seconds, steps=150):
    budget = iter(range(steps))
    await lab.run_to(lab.engine.now + int(seconds * SECOND), lambda: next(budget, None) is None)
    as_json(lab.result())


async def attempt(lab, action):
    with contextlib.suppress(PonemuError):
        outcome = await lab.begin(parse_action(action))
        if isinstance(outcome, Pending):
            await run_on(lab, 0.05, 100)
            outcome = outcome.conclude()
        as_json(outcome)


def draw_action(dice):
    name, kind = dice.choice(list(action_types().items()))
    return from_schema(dice, schema_of(kind), KNOWN) | {"do": name}


async def run_network(source, *orders):
    try:
        plan = load_network(source)
    except PonemuError:
        return
    if len(plan.onus) <= MAX_ONUS_RUN and len(plan.ports) <= MAX_ONUS_RUN:
        async with OpenLab(plan, history=0) as lab:
            observe(lab)
            await run_on(lab, 3)
            for order in orders:
                await attempt(lab, order)
            await run_on(lab, 100, 100)


def networks(dice):
    if dice.one_in(12):
        plan = {"service_plan": str(spoilt_shipped(dice, "service-plans"))}
        return asyncio.run(
            run_network(network("xgs-pon", [{"serial": A}]) | plan, {"do": "provision", "onu": A, "vlan": 900})
        )
    if dice.one_in(3):
        return asyncio.run(run_network(spoilt_shipped(dice, "networks")))
    tree = network(dice.choice(STANDARDS), [{"serial": A}, {"serial": B}])
    tree["scenario"] = [{"at": dice.choice(("0s", "15ms"))} | draw_action(dice) for _ in range(dice.randrange(2))]
    if dice.one_in(6):
        tree["scenario"].append(spoil_tree(dice, {"at": "9ms", "expect": {"onu": A, "eqd_bits": {"min": 1}}}))
    if dice.one_in(2):  # with enough light, whatever else is drawn
        tree["ports"][0]["onus"][0] |= {"loss_db": 20, "distance_km": dice.choice((0, 10, 60, 100, 1000))}
    root = schema_of(Network)
    for _ in range(dice.choice((1, 2, 3))):
        owner, model = dice.choice(((tree["ports"][0], "Port"), (tree["ports"][0]["onus"][0], "OnuEntry")))
        key, schema = dice.choice(list(root["$defs"][model]["properties"].items()))
        if key != "onus":
            owner[key] = from_schema(dice, schema, {}, root)
    return asyncio.run(run_network(as_file(dice, tree)))


def actions(dice):
    async def act():
        async with OpenLab(network(dice.choice(STANDARDS), omci={"extended": True}), history=0) as lab:
            observe(lab)
            await run_on(lab, dice.choice((0, 0.005, 3, 3)), 250)
            if dice.one_in(3):
                await attempt(lab, {"do": "provision", "onu": A, "vlan": 100, "multicast_vlan": 200})
            for _ in range(12):
                await attempt(lab, draw_action(dice))
                await run_on(lab, dice.choice((0, 0.001, 2)), 25)
            await run_on(lab, 1000)

    asyncio.run(act())


def profiles(dice):
    if dice.one_in(4):
        path = spoilt_shipped(dice, "profiles")
    else:
        records = [{"class_id": class_id, "instance": 0, "mask": 0x8000, "hex": "01"} for class_id in KNOWN["class_id"]]
        known = KNOWN | {"mask": [0x8000, 0xFFFF, 0x0100, 0], "upload": [records, records[:2], records[4:]]}
        root = schema_of(ProfileFile)
        keys = dice.sample(list(root["properties"]), dice.choice((1, 2, 3)))
        schema = {"properties": {key: root["properties"][key] for key in keys}, "required": keys}
        path = as_file(dice, from_schema(dice, schema, known, root))
    description = network(dice.choice(STANDARDS[:4]), [{"serial": A, "profile": str(path)}], omci={"extended": True})
    asyncio.run(run_network(description, *(order | {"onu": A} for order in dice.sample(ASKING, 6))))


def budgets(dice):
    path = spoilt_shipped(dice, "networks" if dice.one_in(4) else "budgets")
    with contextlib.suppress(PonemuError):
        if len(load_network(path).onus) > 16 * MAX_ONUS_RUN:
            return
    drawings = ["--svg", saved(b"", "levels.svg"), "--trace", saved(b"", "trace.svg")]
    command("budget", path, *dice.choice(([], ["--json"], drawings, [*drawings, "--bend", "1:3", "--at", "3s"])))


@cache
def recorded(standard):
    """The steps and the capture of a short run with commands."""
    steps, blocks = [], []
    with Lab(network(standard, [{"serial": A}], omci={"extended": True})) as lab:
        capture, host = Capture(blocks.append), lab._session.link.host
        lab.subscribe(capture.event)
        lab._session.datagram_taps.append(capture.datagram)
        host.step = lambda step, take=host.step: steps.append(step) or take(step)
        lab.run()
        for order in ASKING:
            with contextlib.suppress(PonemuError):
                lab.do(order | {"onu": A})
        lab.run("3s")
        return lab._session.plan, steps, blocks


def captures(dice):
    kind = dice.randrange(4)
    messages = [*samples.EXCHANGE, samples.EXTENDED]
    if kind == 0:
        blocks = recorded(dice.choice(STANDARDS))[2]
        start = dice.choice((1, dice.randrange(1, len(blocks))))
        data = blocks[0] + b"".join(
            block[:28] + spoil_bytes(dice, block[28:-4]).ljust(len(block))[: len(block) - 32] + block[-4:]
            if dice.one_in(4)
            else block
            for block in blocks[start : start + 80]
        )
    elif kind == 1:
        data = samples.log(dice.choice(list(samples.DIALECTS)))
    else:
        if dice.one_in(2):
            records = [f"{class_id:04x}0000{dice.randbytes(28).hex()}" for class_id in KNOWN["class_id"]]
            messages = samples.upload(records)
        packets = [samples.ethernet(spoil_bytes(dice, one) if dice.one_in(5) else one) for one in messages]
        data = dice.choice((samples.pcap, samples.pcapng))(packets)
    data = data.encode() if isinstance(data, str) else data
    path = saved(spoil_bytes(dice, data) if kind == 1 or dice.one_in(3) else data, "input.log")
    view = dice.choice(("--json", "--summary", "--ladder", "--mermaid", "--show-secrets", None))
    command(*(("decode", path, view) if view else ("clone", path)))


def spoil_record(dice, record):
    packed = record.pack()
    return type(record).unpack(mutate_field(dice, spans_of(type(record)), packed).apply(packed))


def spoil_control(dice, message, header):
    """Spoils the JSON at the end of a Step or a Reply."""
    fields = header.unpack(message)
    start = len(message) - fields.control_bytes
    text = json.dumps(spoil_tree(dice, json.loads(message[start:] or "{}"))).replace("Infinity", "1e999").encode()
    return header(**fields.as_dict() | {"control_bytes": len(text)}).pack() + message[header.size : start] + text


def spoil_reply(dice, standard, reply, now):
    how = dice.randrange(7) if not reply.results else dice.choice((5, 5, 6))
    if how < 2 and reply.bursts:
        header, data = reply.bursts[0]
        header = spoil_record(dice, header) if how else header
        data = data if how else mutate_frame(dice, Standard(standard), data, upstream=True).apply(data)
        burst = type(header)(**header.as_dict() | {"length": len(data)}), data
        reply = reply._replace(bursts=[burst] * dice.choice((1, 1, 2, 20)))
    elif how == 2:
        stir = spoil_record(dice, link.PollRequest(drop=1, onu_id=1))
        reply = reply._replace(deadline_ticks=dice.choice((0, now, 2**63, 2**64 - 1)), poll_requests=[stir])
    elif how == 3:
        name = dice.choice(("omci", "ploam", "alarm", "frame", "client", "state", "discarded", "disabled", "port"))
        keys = dice.sample(("hex", "direction", "name", "raised", "at", "uni", "t", "onu", "from"), 3)
        fields = {key: dice.choice([*ODDITIES, "up", "down", "uni", "00" * 48]) for key in keys}
        reply = reply._replace(events=[Event(now, dice.choice((0, 0, -1, 9)), B, "onu", name, fields)])
    elif how == 4:
        keys = ("onu_id", "channel", "power_mode", "tx_dbm", "tx_ghz", "drift_ghz_per_s", "ticks", "note")
        reply = reply._replace(status=[(1, {"state": "O5"} | {key: dice.choice(ODDITIES) for key in keys})])
    message = link.encode_reply(reply)
    if how == 6:
        return spoil_bytes(dice, message)
    return spoil_control(dice, message, link.ReplyHeader) if how == 5 else message.replace(b"Infinity", b"1e999   ")


class HostileHost(asyncio.DatagramProtocol):
    """Plays B truly, but for some of its Replies."""

    def __init__(self, dice, plan):
        self.dice, self.plan, self.host, self.rate = dice, plan, make_host(plan, [1], plan.seed), 30
        self.sequence, self.answer, self.sent = 0, b"", []

    def connection_made(self, transport):
        self.transport = transport
        request = link.encode_control(attach_request(self.plan, [1], None))
        self.sent = link.datagrams(link.Kind.ATTACH, request, 7)
        transport.sendto(self.sent[0])

    def datagram_received(self, data, addr):
        header, body = link.split_datagram(data)
        if header.kind == link.Kind.STEP and header.sequence > self.sequence:
            step = link.decode_step(body)
            reply, standard = self.host.step(step), self.plan.ports[0].olt.standard
            spoilt = self.dice.one_in(2 if reply.results else self.rate)
            message = spoil_reply(self.dice, standard, reply, step.ticks) if spoilt else link.encode_reply(reply)
            self.unsent = link.datagrams(link.Kind.REPLY, message, 7, header.sequence)
        if header.kind in (link.Kind.STEP, link.Kind.NEXT):
            if header.sequence > self.sequence:
                self.sequence, self.answer = header.sequence, self.unsent.pop(0)
                self.sent[1:] = [self.answer]
            self.transport.sendto(self.answer)


def replies(dice):
    async def serve():
        standard = dice.choice(STANDARDS)
        description = network(standard, [{"serial": A}, {"serial": B, "external": True}], omci={"extended": True})
        async with OpenLab(description, listen=("127.0.0.1", 0), history=0) as lab:
            observe(lab)
            host, loop = HostileHost(dice, lab.plan), asyncio.get_running_loop()
            transport, _ = await loop.create_datagram_endpoint(lambda: host, remote_addr=lab.link.address)
            assert await lab.await_hosts(30) == []
            await run_on(lab, 3)
            host.rate = 3
            for order in dice.sample(ASKING, 8):
                await attempt(lab, order | {"onu": B})
                await run_on(lab, 1, 10)
            transport.close()

    asyncio.run(serve())


def datagrams(dice):
    """Those of a stranger, and of a host that does not keep to the exchange."""

    async def listen():
        description = network("g-pon", [{"serial": A}, {"serial": B, "external": True}])
        async with OpenLab(description, listen=("127.0.0.1", 0), token="t", history=0) as lab:
            observe(lab)
            service, refusals = lab.link._service, []
            service._transport.sendto = lambda datagram, _: refusals.append(datagram)
            for _ in range(40):
                request = attach_request(lab.plan, [1], "t") | {"serials": [B], "resume": False}
                body = json.dumps(spoil_tree(dice, request)).encode()
                datagram = link.datagrams(dice.choice([1, 1, *link.Kind]), body[:32000], dice.randrange(3))[0]
                service.datagram_received(spoil_bytes(dice, datagram) if dice.one_in(3) else datagram, ("stranger", 0))
            assert all(len(datagram) < 1000 for datagram in refusals)
            for attachment in list(service.peer_of):
                service.drop(attachment)
            await run_on(lab, 0.001)

    asyncio.run(listen())


def spoil_step(dice, standard, step):
    how = 4 if step.commands else dice.randrange(6)
    if how == 0:
        step = step._replace(ticks=dice.choice((0, step.ticks + 1, step.ticks + 10**6 * FRAME, 2**63 - 1, 2**64 - 1)))
    elif how == 1:
        lit = Light(drop=0, channel=dice.randrange(2), lit=True, delay_ticks=500_000, power_mdbm=-20_000)
        step = step._replace(lights=[spoil_record(dice, lit)])
    elif how == 2 and step.frames:
        frame = step.frames[0]
        mutated = frame._replace(data=mutate_frame(dice, Standard(standard), frame.data).apply(frame.data))
        step = step._replace(frames=[dice.choice((mutated, mutated, frame._replace(lane=dice.randrange(4))))] * 2)
    elif how == 3:
        positions = [dice.getrandbits(dice.choice((7, 9, 32))) for _ in range(dice.randrange(5))]
        step = step._replace(damages=[link.Damage(dice.randrange(2), dice.randrange(2), positions)])
    message = link.encode_step(step)
    if how == 4:
        return spoil_control(dice, message, link.StepHeader)
    return spoil_bytes(dice, message) if how == 5 else message


def steps(dice):
    standard = dice.choice(STANDARDS)
    plan, true_steps, _ = recorded(standard)
    host, rate = make_host(plan, [0], plan.seed, GuardedHost), dice.choice((10, 50, 1000))
    for step in true_steps:
        spoilt = dice.one_in(4 if step.commands else rate)
        with contextlib.suppress(WireError):
            message = spoil_step(dice, standard, step) if spoilt else link.encode_step(step)
            link.encode_reply(host.step(link.decode_step(message)))


def findings(dice):
    """A replay turns an exception into a finding, so that is looked for too."""
    to_onu = {"direction": "down", "onu": A}
    script = [
        {"step": "send", "layer": "omci", "hex": KNOWN["hex"][1], "spoilt": False, "hurried": False, **to_onu},
        {"step": "send", "layer": "ploam", "hex": "0104000003", "direction": "up", "onu": A},
        {"step": "act", "action": draw_action(dice) if dice.one_in(3) else {"do": "deactivate", "onu": A}},
        {"step": "alter", "layer": "ploam", "frames": 20, "edits": [[16, 8, "0x7"]], "size": 40, **to_onu},
        {"step": "alter", "layer": "frame", "frames": 20, "effect": "replay", "back": 2, **to_onu},
        {"step": "mute", "on": True},
        {"step": "wait", "frames": 10, "onu": A, "state": "O3"},
    ]
    description = network(dice.choice(STANDARDS[:4]), [{"serial": A, "profile": "own"}], omci={"extended": True})
    tree = {"version": 1, "oracle": "hang", "signature": "loop", "seed": 1, "port": 0, "onus": [A]}
    tree |= {"network": json.dumps(description), "profiles": {"own": "tconts: 1"}, "steps": dice.sample(script, 3)}
    try:
        finding = read_finding(as_file(dice, spoil_tree(dice, tree)))
    except PonemuError:
        return
    as_json([describe(step) for step in finding.steps])
    if all(getattr(step, "frames", 0) < 5000 for step in finding.steps):
        violation = replay(finding, Capture(len))
        assert violation is None or violation.oracle != "exception", violation


TARGETS = {
    target.__name__: target
    for target in (datagrams, replies, steps, networks, actions, profiles, budgets, captures, findings, framing, merge)
}
