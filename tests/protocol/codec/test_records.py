"""Every declared record: the generated packers against construct, and the PLOAM sets built from them."""

import importlib
import pkgutil
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ponemu.protocol
from ponemu.protocol.codec.records import Record
from ponemu.protocol.errors import WireError
from ponemu.protocol.explain.ploam import explain_ploam
from ponemu.protocol.explain.tree import summary
from ponemu.protocol.ploam_sets import ploam_set
from ponemu.protocol.standards import Standard
from ponemu.protocol.tc.ploam import Ploam
from ponemu.protocol.xgtc import ngpon2_ploam, ploam, security


def descendants(record):
    for child in record.__subclasses__():
        yield child
        yield from descendants(child)


for module in pkgutil.walk_packages(ponemu.protocol.__path__, "ponemu.protocol."):
    importlib.import_module(module.name)
RECORDS = [record for record in descendants(Record) if record.__module__.startswith("ponemu.protocol")]
MESSAGES = [
    (standard, direction, body)
    for standard in Standard
    for direction, bodies in ploam_set(standard).types.items()
    for body in bodies.values()
]


@settings(max_examples=25)
@given(st.binary(min_size=128, max_size=128))
def test_generated_packers_equal_construct(data):
    assert len(RECORDS) > 100
    for record in RECORDS:
        struct, ours = record.struct, record.unpack(data)
        values = {key: value for key, value in struct.parse(data[: record.size]).items() if key != "_io"}
        assert ours.as_dict() == values, record
        assert record(**values).pack() == struct.build(values), record


def test_a_value_too_large_for_its_field_is_refused():
    for record in RECORDS:
        zeros = record.unpack(bytes(record.size)).as_dict()
        for place in record.fields:
            if place.kind != "reserved":
                value = bytes(place.width_bits // 8 + 1) if place.kind == "bytes" else 1 << place.width_bits
                with pytest.raises(ValueError, match="does not fit"):
                    record(**zeros | {place.name: value}).pack()


def test_every_message_survives_a_round_trip_and_explains_itself():
    rng = random.Random(1)
    for standard, direction, body in MESSAGES:
        messages, key = ploam_set(standard), rng.randbytes(16)
        message = Ploam(7, body.unpack(rng.randbytes(body.size)), 0 if standard is Standard.G_PON else 9)
        data = messages.encode(message, direction)
        data = data if messages.uses_default_key(data, direction) else messages.encode(message, direction, key)
        assert (len(data), messages.decode(data, direction)) == (messages.size, message)
        tree = explain_ploam(standard, data, direction, key)
        assert (tree.name, tree.children[-1].meaning) == (body.wire_name, "correct")
        assert summary(body) and all(part.doc and not part.problem for part in tree.walk())
        assert len({part.name for part in tree.children}) == len(tree.children)
        assert all(tree.find(name).value == value for name, value in message.body.as_dict().items())


@pytest.mark.parametrize("standard", Standard)
@given(data=st.binary(max_size=50) | st.binary(min_size=13, max_size=13) | st.binary(min_size=48, max_size=48))
def test_junk_is_a_wire_error_at_worst(standard, data):
    messages = ploam_set(standard)
    for direction in ("down", "up"):
        messages.verify(data, direction)
        messages.uses_default_key(data, direction)
        tree = explain_ploam(standard, data, direction)
        try:
            assert messages.decode(data, direction).body.wire_name == tree.name
        except WireError as error:
            assert error.cause == ("unknown-type" if len(data) == messages.size else "bad-length")


def test_a_message_of_another_standard_or_direction_is_refused():
    for standard, direction, body in (
        (Standard.XGS_PON, "down", ngpon2_ploam.TuningControl()),
        (Standard.XG_PON, "down", ploam.XgsAssignOnuId(assigned_onu_id=1)),
        (Standard.XG_PON, "up", ploam.KeyControl()),
    ):
        with pytest.raises(ValueError, match="of this standard"):
            ploam_set(standard).encode(Ploam(1, body), direction)


def test_an_xg_pon_onu_reads_as_one_of_2g5_on_an_xgs_pon_port():
    data = ploam_set(Standard.XG_PON).encode(Ploam(1023, ploam.SerialNumberOnu(serial=b"PONE0001")), "up")
    body = ploam_set(Standard.XGS_PON).decode(data, "up").body
    assert type(body) is ploam_set(Standard.XGS_PON).variant(ploam.SerialNumberOnu, "up")
    assert (body.serial, body.supports_10g, body.lacks_2g5) == (b"PONE0001", False, False)
    assert ploam_set(Standard.XGS_PON).encode(Ploam(1023, ploam.XgsSerialNumberOnu()), "up")[36] == 0x03


@pytest.mark.parametrize(
    ("body", "name", "first_octet"),
    [
        (ngpon2_ploam.Ngpon2BurstProfile, "pon_id", 34),
        (ngpon2_ploam.Ngpon2RangingTime, "up_pon_id", 14),
        (ngpon2_ploam.SystemProfile, "least_calibration", 15),
        (ngpon2_ploam.SystemProfile, "ptp_loose_bound_ghz", 24),
        (ngpon2_ploam.ChannelProfile, "up_frequency_100mhz", 24),
        (ngpon2_ploam.ChannelProfile, "subtree", 32),
        (ngpon2_ploam.TuningControl, "ignore_calibration", 17),
        (ngpon2_ploam.AdjustTxWavelength, "step_100mhz", 20),
        (ngpon2_ploam.Ngpon2SerialNumberOnu, "calibration", 27),
        (ngpon2_ploam.TuningResponse, "levelling_capability", 35),
    ],
)
def test_ngpon2_fields_lie_in_their_octets(body, name, first_octet):
    assert next(place.offset_bits for place in body.fields if place.name == name) // 8 + 5 == first_octet


def test_calibration_status_has_the_even_channel_in_the_low_nibble():
    status = ngpon2_ploam.pack_calibration([3, 1, 2])
    assert status == bytes.fromhex("1302000000000000")
    assert [ngpon2_ploam.calibration_of(status, channel) for channel in range(4)] == [3, 1, 2, 0]


def test_keys_and_digests_depend_on_every_input():
    serial, tag = b"PONE0001", b"OLT#0001"
    assert security.derive_keys(b"id", serial, tag) == security.derive_keys(b"id" + bytes(34), serial, tag)
    inputs = [(b"id", serial, tag), (b"", serial, tag), (b"id", bytes(8), tag), (b"id", serial, bytes(8))]
    assert len({security.derive_keys(*each) for each in inputs}) == 4
    assert len({security.pon_tag_digest(name, pon_tag) for name, _, pon_tag in inputs}) == 3
    assert len({security.serial_digest(name, own, pon_tag[0]) for name, own, pon_tag in inputs}) == 4
    with pytest.raises(ValueError, match="at most 36"):
        security.derive_keys(bytes(37), serial, tag)


def test_masking_hides_secrets_and_the_check_that_betrays_them():
    data = ploam_set(Standard.XGS_PON).encode(Ploam(1, ploam.Registration(registration_id=b"x" * 36)), "up")
    tree = explain_ploam(Standard.XGS_PON, data, "up")
    assert "7878" in str(tree.to_json()) and data[40:].hex() in str(tree.to_json())
    masked = str(tree.to_json(mask_secrets=True))
    assert "7878" not in masked and data[40:].hex() not in masked
