import json
from collections import Counter
from pathlib import Path

import pytest
from support.omci_bench import Bench

from ponemu.lab.profiles.file import load_profile
from ponemu.lab.profiles.records import profile_text
from ponemu.protocol.errors import ConfigError
from ponemu.protocol.omci import replies, requests
from ponemu.protocol.omci.codes import Me, MessageType
from ponemu.protocol.omci.message import parse
from ponemu.protocol.omci.mib import Mib
from ponemu.protocol.standards import Standard

SHIPPED = ("bridge", "four-port", "veip-gateway")


@pytest.fixture
def written(tmp_path):
    def write(text):
        path = tmp_path / f"profile{len(list(tmp_path.iterdir()))}.yaml"
        path.write_text(text)
        return load_profile(path.name, tmp_path)

    return write


@pytest.mark.parametrize("name", SHIPPED)
def test_shipped_profiles_have_what_voltha_looks_for(name):
    profile = load_profile(name)
    mib = Bench(profile).upload()
    related = {instance: mib.get(277, instance, "related_port") for instance in mib.instances(277)}
    upstream = {port for instance, port in related.items() if instance >= 0x8000}
    downstream = {port & 0xFFFFFF for instance, port in related.items() if instance < 0x8000}
    assert upstream == {tcont << 16 | priority for tcont in mib.instances(262) for priority in range(8)}
    assert downstream == {uni + 1 << 16 | priority for uni in range(len(profile.uni_names)) for priority in range(8)}
    assert not mib.get(Me.ONU2_G, 0, "qos_configuration_flexibility") & 2


def test_voltha_s_recorded_requests_succeed():
    benches, refused = {}, Counter()
    for line in (Path(__file__).parents[2] / "data/voltha-trace.jsonl").read_text().splitlines():
        if (call := json.loads(line)).get("method") == "OmciMsgOut":
            message = call["message"]
            onu = message["intf_id"], message["onu_id"]
            benches[onu] = benches.get(onu) or Bench(load_profile("four-port"))
            answer = benches[onu].ask_raw(bytes.fromhex(message["pkt"]))
            if answer.result:
                refused[answer.name, answer.class_id, answer.result] += 1
    assert sum(bench.agent.sources.baseline_messages for bench in benches.values()) > 300
    assert set(refused) == {("Create response", 171, 7)}


def test_different_mibs_have_different_versions(written):
    profiles = [*map(load_profile, SHIPPED), written("name: bridge\ntconts: 5")]
    standards = (Standard.G_PON, Standard.XGS_PON, Standard.NG_PON2)
    assert len({Bench(one, standard).get(Me.ONU_G, 0, "version") for one in profiles for standard in standards}) == 12


def test_the_short_form(written):
    bench = Bench(
        written("""
        vendor_id: ACME
        hardware_version: 1.10
        software_versions: [V2, V1]
        ethernet_unis: [0x0401]
        tconts: 1
        supported_classes: [45]
        entities:
          - {class: 11, instance: 0x0401, values: {max_frame_size: 9000}}
          - {class: 456, values: {model_name: Roadrunner}}
          - {class: 65300, instance: 2, mask: 0x8000, hex: "0102"}
        """)
    )
    mib = bench.upload()
    assert [mib.get(Me.ONU_G, 0, key) for key in ("vendor_id", "version")] == ["ACME", "1.10"]
    assert [mib.get(11, 0x0401, "max_frame_size"), mib.get(456, 0, "model_name")] == [9000, "Roadrunner"]
    assert mib.opaque(65300, 2) == ((0x8000, b"\1\2".ljust(26, b"\0")),)
    assert [bench.create(Me.BRIDGE, 1), bench.create(Me.MAPPER, 1)] == [0, 4]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("version: 2", "version 2 needs a newer ponemu"),
        ("tcont: 4", "unknown key.*tconts"),
        ("tconts: 0", "at least 1"),
        ("hardware_version: much-too-long-for-it", "at most 14 ASCII"),
        ("ethernet_unis: [1, 1]", "two UNIs"),
        ("vendor_classes: [171]", "standard class"),
        ("unsupported_classes: [2]", "can do without"),
        ("tconts: 2\nupload: [{class: 2}]", "cannot be given with upload"),
        ("entities: [{class: 11, values: {max_frame: 1}}]", "max_frame_size"),
        ("entities: [{class: 11, values: {arc: 256}}]", "does not fit arc"),
        ("entities: [{class: 11, values: {arc: high}}]", "whole number"),
        ("entities: [{class: 65300, values: {a: 1}}]", "give mask and hex"),
        ("entities: [{class: 65300, mask: 1}]", "go together"),
        ("entities: [{class: 65300, mask: 1, hex: '" + "11" * 27 + "'}]", "at most 26"),
        ("quirks: {slow: 2}", "no unit"),
        ("quirks: {slow: {delay: 1s, messages: [crate]}}", "create"),
        ("quirks: {extra_classes: [11]}", "standard class"),
    ],
)
def test_a_bad_profile_is_refused_with_its_place(written, text, complaint):
    with pytest.raises(ConfigError, match=rf"profile0\.yaml, line \d.*{complaint}"):
        written(text)


def test_slow_answers(written):
    bench = Bench(written("quirks: {slow: {delay: 2s, messages: [reboot]}}"))
    assert bench.data_sync == 0
    assert bench.do(MessageType.REBOOT, Me.ONU_G) is None
    bench.wait(1.999)
    assert (bench.heard(), bench.reboots) == ([], 0)
    bench.wait(0.001)
    assert ([answer.name for answer in bench.heard()], bench.reboots) == (["Reboot response"], 1)
    bench.do(MessageType.REBOOT, Me.ONU_G)
    bench.power_cycle()
    bench.wait(5)
    assert (bench.heard(), bench.reboots) == ([], 1)


def test_missing_answers(written):
    bench = Bench(written("quirks: {missing_answers: {every: 2, times: 2, classes: [45]}}"))
    answered = [bench.ask(requests.create(Me.BRIDGE, number)) is not None for number in range(6)]
    assert (answered, bench.data_sync) == ([True, False, True, False, True, True], 6)


@pytest.mark.parametrize(("fault", "count"), [("off", 2), ("stuck", 0), ("double", 4), ("counts-failures", 3)])
def test_wrong_data_sync(written, fault, count):
    bench = Bench(written(f"quirks: {{wrong_data_sync: {fault}}}"))
    assert [bench.create(Me.BRIDGE, number) for number in (1, 1, 2)] == [0, 7, 0]
    assert bench.data_sync == count


def test_unknown_classes_and_an_old_omcc_version(written):
    bench = Bench(written("quirks: {unknown_classes: [171, 134], extra_classes: [65400], omcc_version: 0x80}"))
    mib = bench.upload()
    assert (mib.instances(134), mib.instances(65400), mib.get(Me.ONU2_G, 0, "omcc_version")) == ([], [0], 0x80)
    assert bench.create(171, 1) == 4
    bench.extended = True
    assert bench.do(MessageType.MIB_UPLOAD) is None
    assert bench.discards() == ["extended-not-supported"]


def test_a_written_profile_keeps_every_byte(written):
    records = [
        bytes.fromhex(text).ljust(32, b"\0")
        for text in (
            "00830000c000" + b'"\\\n\x00\x7f\x85\xa0\xff #: {'.hex(),
            "ff14000180000102",
            "00ab0001fe00020010810081000" + "0f8000000f8000000000f000000007fdc0101",
            "010680000000",
            "01068001e0000400010120202020",
            "01068002ffff0400",
            "01068001e00004010101",
        )
    ]
    bench = Bench(written(profile_text(records, name='odd "one"\n', description="é: #")))
    assert bench.upload_records() == records
    assert bench.get(Me.SOFTWARE_IMAGE, 0, "is_active") == 1
    assert bench.set(Me.T_CONT, 0x8000, alloc_id=1) == 9
    bench.extended = True
    assert list(bench.upload()) == list(Mib.from_upload(records))


def uploaded(messages):
    answers = [message for message in messages if message.name == "MIB upload next response"]
    return [record for answer in answers for record in replies.upload_records(answer)]


@pytest.mark.parametrize("extended", [False, True])
def test_a_clone_uploads_what_the_real_onu_did(shared, written, extended):
    lines = (shared / "captures/adtran.log").read_text().splitlines()[440:]
    records = uploaded(parse(bytes.fromhex(line.split()[2])) for line in lines)
    bench = Bench(written(profile_text(records, name="adtn")), extended=extended)
    real, clone = Mib.from_upload(records), bench.upload()
    assert (len(clone), list(clone)) == (179, list(real))
    differing = {key for name in real for key, value in real.read(*name).items() if clone.get(*name, key) != value}
    assert differing <= {"serial_number", "mac_address", "optical_signal_level", "transmit_optical_level"}
    assert [clone.opaque(*name) for name in real] == [real.opaque(*name) for name in real]
    assert clone.get(Me.ANI_G, clone.instances(Me.ANI_G)[0], "optical_signal_level") == -10000


def test_an_overwritable_class_may_be_created_twice(written):
    bench = Bench(written("overwritable_classes: [171]"))
    assert [bench.create(171, 1, association_type=kind) for kind in (2, 10)] == [0, 0]
    assert (bench.get(171, 1, "association_type"), bench.data_sync) == (10, 2)
