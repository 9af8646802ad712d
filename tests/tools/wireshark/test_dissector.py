"""The generated dissector in a real tshark, against the Python decoders."""

import contextlib
import json
import random
import re
import shutil
import subprocess
import zlib
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree

import pytest
from support.frame_samples import FRAMINGS, some_burst, some_frame, standard_of
from support.served_page import served

from ponemu.api.server.desk import Assignment
from ponemu.lab.course.exercise import read_exercise
from ponemu.lab.course.grading import Grader
from ponemu.lab.transport.capture import Capture
from ponemu.protocol.codec.crc import omci_crc
from ponemu.protocol.explain.frames import explain_amcc, explain_burst, explain_frame
from ponemu.protocol.link import datagrams as link
from ponemu.protocol.link.light import STANDARD_CODES, BurstHeader, Downstream, Lane, Light, flip_bits
from ponemu.protocol.omci import requests
from ponemu.protocol.omci.explain import explain
from ponemu.protocol.omci.message import Message
from ponemu.protocol.ploam_sets import ploam_set
from ponemu.protocol.sim.events import Event
from ponemu.protocol.standards import Standard
from ponemu.protocol.tc.framing import DownFrame, Fragment
from ponemu.protocol.tc.ploam import Ploam
from ponemu.protocol.xgtc.amcc import AmccFrame, encode_amcc
from ponemu.tools.cli.main import main


@pytest.fixture(scope="module")
def tshark(tmp_path_factory):
    """Runs tshark with the dissector, and without the user's own settings and plugins."""
    program = shutil.which("tshark")
    if program is None:
        pytest.skip("needs tshark")
    home = tmp_path_factory.mktemp("wireshark")
    assert main(["dissector", "-o", str(home)]) == 0
    (home / "probe.lua").write_text('print("Lua runs")')

    def run(*arguments, script="ponemu.lua"):
        command = [program, "-n", "-X", f"lua_script:{home / script}", *map(str, arguments)]
        done = subprocess.run(command, capture_output=True, text=True, env={"HOME": str(home)}, timeout=300)
        assert script != "ponemu.lua" or (done.returncode == 0 and "Lua" not in done.stderr), done.stderr
        return done.stdout

    with (home / "empty.pcapng").open("wb") as file:
        Capture(file.write)
    if "Lua runs" not in run("-r", home / "empty.pcapng", script="probe.lua"):
        pytest.skip("this tshark runs no Lua scripts: it lacks Lua, or refuses them to root")
    return run


def dissect(tshark, path, *options):
    """For each packet, the name and shown value of every field, in order."""
    root = ElementTree.fromstring(tshark("-r", path, "-T", "pdml", *options))
    return [[(item.get("name"), item.get("show")) for item in packet.iter() if item.get("name")] for packet in root]


def write(path, datagrams=(), omci=()):
    with path.open("wb") as file:
        capture = Capture(file.write)
        for data in datagrams:
            capture.datagram(0, data[5:6] != bytes([link.Kind.REPLY]), data)
        for data in omci:
            capture.event(Event(0, 0, None, "olt", "omci", {"direction": "down", "hex": data.hex()}))
    return path


def step(standard, data, lane=Lane.IN_BAND, **more):
    frames = [Downstream(2, 1, STANDARD_CODES[standard], lane, data)]
    return link.datagrams(link.Kind.STEP, link.encode_step(link.Step(1, frames=frames, **more)), 7, 1)


def reply(standard, data, lane=Lane.IN_BAND, **more):
    values = BurstHeader.unpack(bytes(BurstHeader.size)).as_dict()
    values |= {"port": 2, "channel": 1, "standard": STANDARD_CODES[standard], "lane": lane, "length": len(data)}
    message = link.encode_reply(link.Reply(0, [(BurstHeader(**values | more), data)]))
    return link.datagrams(link.Kind.REPLY, message, 7, 1)


def numbers_in(fields, protocols):
    """The numbers shown, each under the last word of its filter name."""
    found = []
    for name, shown in fields:
        if name.startswith(protocols) and shown and not name.endswith(("granted_in", "check")):
            shown = {"True": "1", "False": "0"}.get(shown, shown)
            if shown.lstrip("-").isdigit() or shown.startswith("0x"):
                found.append((name.rpartition(".")[2], int(shown, 16 if shown.startswith("0x") else 10)))
    return found


def assert_shows(fields, tree, protocols=("pon_gtc.", "pon_xgtc.", "pon_ploam.")):
    """Every number of the Python tree is there, and in the same order."""
    shown = iter(numbers_in(fields, protocols))
    for part in tree.walk():
        if isinstance(part.value, int):
            name = "table_bytes" if part.meaning == "bytes in the table" else part.name
            assert (name, part.value) in shown, (tree.name, part)
    assert not [name for name, _ in fields if name.startswith(("_ws.malformed", "_ws.lua.error"))]


def samples():
    """Datagrams, each with the tree of the frame or burst in it."""
    draw = random.Random(1)
    for make in FRAMINGS.values():
        framing = make()
        standard = standard_of(framing)
        for _ in range(6):
            frame = some_frame(draw, framing)
            data = framing.encode_frame(frame)
            yield *step(standard, data), explain_frame(standard, data)
            for grant in frame.grants:
                data = framing.encode_burst(some_burst(draw, framing, grant), grant, frame.counter)
                place = {"superframe": frame.counter % 65536, "start_ticks": grant.start_ticks}
                datagrams = reply(standard, data, ticks_per_bit=framing.ticks_per_bit, **place)
                yield *datagrams, explain_burst(standard, data, grant)
    for direction, wrap in (("down", step), ("up", reply)):
        messages = ploam_set(Standard.PTP_WDM)
        bodies = [body.unpack(draw.randbytes(36)) for body in messages.types[direction].values()]
        data = encode_amcc(AmccFrame(5, [messages.encode(Ploam(3, body), direction) for body in bodies]))
        yield *wrap(Standard.PTP_WDM, data, Lane.AMCC), explain_amcc(data, direction)
    for standard, name in ((Standard.G_PON, "g-pon"), (Standard.NG_PON2, "xgs-pon")):
        for body in ploam_set(standard).types["down"].values():
            message = ploam_set(standard).encode(Ploam(3, body.unpack(draw.randbytes(36))), "down")
            data = FRAMINGS[name]().encode_frame(DownFrame(1, [message]))
            yield *step(standard, data), explain_frame(standard, data)


@pytest.mark.parametrize("options", [(), ("-2",)], ids=["one pass", "two passes"])
def test_frames_and_bursts_show_what_python_decodes(tshark, tmp_path, options):
    datagrams, trees = zip(*samples(), strict=True)
    for fields, tree in zip(dissect(tshark, write(tmp_path / "x.pcapng", datagrams), *options), trees, strict=True):
        assert_shows(fields, tree)
        assert "_ws.expert" not in dict(fields)


def test_a_long_step_is_joined_and_its_payloads_are_passed_on(tshark, tmp_path):
    request = requests.create(268, 7, port_id=1100).pack_as(5)
    arp = bytes.fromhex("ffffffffffff 020000000001 0806 0001080006040001 020000000001 c0000207").ljust(60, b"\0")
    fragments = [Fragment(9, bytes(16000))] * 5 + [
        Fragment(1, request + omci_crc(request)),
        Fragment(1100, arp + zlib.crc32(arp).to_bytes(4, "little")),
    ]
    frame = FRAMINGS["xgs-pon"]().encode_frame(DownFrame(1, fragments=fragments))
    lights = [Light(drop=4, channel=0, lit=True, delay_ticks=1, power_mdbm=-21500)]
    datagrams = step(Standard.XGS_PON, frame, lights=lights, commands=[link.Command(4, "power_off", {})])
    assert len(datagrams) == 10
    fields = dict(dissect(tshark, write(tmp_path / "x.pcapng", [datagrams[0], *datagrams]))[-1])
    assert (fields["pon_omci.me268.port_id"], fields["arp.src.proto_ipv4"]) == ("1100", "192.0.2.7")
    assert fields["pon_link.light.power_mdbm"] == "-21500" and "json" in fields and "_ws.expert" not in fields


def test_omci_in_both_formats_shows_what_python_decodes(tshark, tmp_path):
    draw, messages = random.Random(2), []
    for action in range(4, 30):
        for ack in (False, True):
            for class_id in (171, 256, 263):
                contents = b"\0" + draw.randbytes(31) if action != 14 else bytes.fromhex("0107 8001 f000") + bytes(26)
                data = Message(1, action, class_id, 2, contents, ack=ack).pack()
                messages.append(data + omci_crc(data))
    upload = bytes.fromhex("0001 0002 0000 8000 2a 0002 0106 8000 8000 0400")
    messages += [
        Message(1, 14, 2, 0, upload, True, ack=True).pack(),
        Message(1, 9, 171, 0, bytes.fromhex("00 8400 0000 0000 02 00000030"), True, ack=True).pack(),
        Message(1, 4, 45, 0, b"\0", True, ack=True).pack(),
        requests.set_table(171, 1, "received_frame_vlan_tagging_operation_table", [bytes(16)] * 2).pack_as(1, True),
    ]
    packets = dissect(tshark, write(tmp_path / "x.pcapng", omci=messages))
    for fields, data in zip(packets, messages, strict=True):
        assert_shows(fields, explain(data), "pon_omci.")
    assert sum(name.startswith("pon_omci.me171.") for name, _ in packets[-1]) == 2


def test_a_real_omci_capture(tshark, shared):
    packets = [dict(fields) for fields in dissect(tshark, shared / "captures" / "olt8820i_veip_from_olt.pcap")]
    names = Counter(fields["pon_omci.name"] for fields in packets)
    assert (len(packets), names["Create"], names["MIB upload next response"], names["Alarm"]) == (637, 16, 282, 6)
    assert {fields.get("pon_omci.me256.vendor_id") for fields in packets} == {None, "ZNTS"}
    remarks = {fields.get("_ws.expert.message") for fields in packets}
    assert remarks == {None, "Trailing stray characters"}  # this ONU has bytes after the zero that ends a text


def test_damage_is_marked_and_never_breaks_the_script(tshark, tmp_path):
    draw, damaged = random.Random(3), []
    for data, _ in samples():
        damaged.append(data)
        for count in (1, 4, 30):
            damaged.append(flip_bits(data, [draw.randrange(8 * link.Header.size, 8 * len(data)) for _ in range(count)]))
        damaged.append(data[: draw.randrange(len(data))])
    junk = [draw.randbytes(3) + draw.choice([b"\x0a", b"\x0b"]) + draw.randbytes(size % 50) for size in range(300)]
    junk += [Message(1, n % 32, 171, 0, draw.randbytes(n % 23), True, ack=n % 3 == 0).pack() for n in range(300)]
    path = write(tmp_path / "x.pcapng", damaged, junk)
    messages = tshark("-r", path, "-T", "fields", "-e", "_ws.expert.message")
    assert "Lua" not in messages
    assert all(text in messages for text in ("ends too soon", "Wrong check of the Allocation", "Wrong PLOAM CRC"))


def test_the_command_writes_to_standard_output_or_says_why_it_cannot(capsys, tmp_path):
    assert main(["dissector"]) == 0
    assert "Ranging_Time" in capsys.readouterr().out
    assert main(["dissector", "-o", str(tmp_path / "absent" / "x.lua")]) == 2
    assert "absent" in capsys.readouterr().err


PORTS = [
    {"standard": "g-pon", "onus": [{"serial": "PONE00000001"}, {"count": 1}]},
    {"standard": "xg-pon", "onus": [{"count": 1}]},
    {"standard": "xgs-pon", "onus": [{"count": 1}]},
    {"standard": "ng-pon2", "discovery": "amcc", "onus": [{"count": 1, "calibration": "none"}]},
    {"standard": "ptp-wdm", "onus": [{"count": 1}]},
]
MANUAL = (Path(__file__).parents[3] / "docs" / "how-to" / "wireshark.md").read_text("utf-8")


@pytest.fixture(scope="module")
def run_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    (folder / "network.json").write_text(json.dumps({"ports": PORTS}))
    with contextlib.chdir(folder):
        assert main(["run", "network.json", "--pcap", "pon.pcapng", "--events", "events.jsonl", "--json"]) == 0
    return folder


def test_a_run_of_every_standard_shows_the_messages_of_its_events(tshark, run_folder):
    pcap, log = run_folder / "pon.pcapng", run_folder / "events.jsonl"
    columns = ["eth.type", "pon_ploam.name", "pon_omci.name", "_ws.expert.message", "frame.comment"]
    rows = [row.split("\t") for row in tshark("-r", pcap, "-T", "fields", *(f"-e{c}" for c in columns)).splitlines()]
    assert not [row[3] for row in rows if row[3] != row[4]]  # a comment counts as a remark

    def shown(column, ether_type):
        names = (name for row in rows if row[0].startswith(ether_type) for name in row[column].split(","))
        return Counter(name for name in names if name not in ("", "No_Message"))

    def sent(kind):
        events = map(json.loads, log.read_text().splitlines())
        return Counter(event["name"] for event in events if event["event"] == kind and event["name"] != "No_Message")

    assert sent("omci")["MIB upload response"] == len(PORTS) + 1
    assert shown(1, "0x0800") == sent("ploam")
    assert shown(2, "0x0800") == shown(2, "0x88b5") == sent("omci")
    assert "Upstream_Overhead" in tshark("-r", pcap, "-c", 200)


def test_the_manuals_filters_and_field_names(tshark, run_folder):
    named = re.findall(r"`(pon_[^`]+|eth\.[^`]+)`", MANUAL)
    assert len(named) > 20
    wanted = 'pon_ploam.name == "Ranging_Time" || pon_ploam.serial_text == "PONE00000001"'
    assert all(term in named for term in wanted.split(" || "))
    shown = tshark("-r", run_folder / "pon.pcapng", "-Y", f"({wanted}) && ({' || '.join(named)})")
    assert "Ranging_Time" in shown and "Assign_ONU-ID" in shown


def test_the_manuals_scapy_example(run_folder, capsys):
    with contextlib.chdir(run_folder):
        exec(re.search(r"```python\n(.*?)```", MANUAL, re.DOTALL)[1], {})
    printed = capsys.readouterr().out
    assert all(text in printed for text in ("Assign_Alloc-ID", "Channel_Profile", "OMCI MIB upload next response"))


def test_the_filters_of_the_wireshark_exercise_give_its_answers(tshark, tmp_path):
    grader = Grader(read_exercise("wireshark"), "secret")
    key = grader.key("ada")
    with served("wireshark", assignment=Assignment("ada", "secret")) as server:
        server.run_to_check()
        (capture := tmp_path / "capture.pcapng").write_bytes(server.client.get("capture").content)

    def shown(number, field):
        [display_filter] = re.findall("`(.+?)`", key[number].question.ask)
        return tshark("-r", capture, "-Y", display_filter, "-T", "fields", "-e", field).split()

    assert shown(1, "pon_ploam.eqd_bits") == [str(key[2].value)] * key[1].value
    assert len(shown(3, "frame.number")) == key[3].value
    assert shown(4, "pon_omci.me84.vlan_filter_list")[0].startswith(f"{key[4].value:04x}")
