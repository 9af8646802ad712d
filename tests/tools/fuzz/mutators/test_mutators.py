from random import Random

import pytest

from ponemu.protocol.gtc.framing import GtcFraming
from ponemu.protocol.omci import requests
from ponemu.protocol.omci.message import parse
from ponemu.protocol.ploam_sets import ploam_set
from ponemu.protocol.standards import Standard
from ponemu.protocol.tc.framing import Allocation, DownFrame, Fragment, Grant
from ponemu.protocol.xgtc.framing import XgtcFraming
from ponemu.tools.fuzz.mutators.frames import mutate_frame
from ponemu.tools.fuzz.mutators.mutation import Edit, FieldSpan, Mutation, draw_value
from ponemu.tools.fuzz.mutators.omci import UNKNOWN, forge_omci, mutate_omci, omci_name, omci_names, omci_spans
from ponemu.tools.fuzz.mutators.ploam import forge_ploam, mutate_ploam, ploam_name, ploam_names


def test_a_mutation_overwrites_bits_after_changing_the_length():
    assert Mutation((Edit(4, 8, 0xA5),)).apply(b"\xff\xff") == b"\xfa\x5f"
    assert Mutation((Edit(16, 8, 7), Edit(24, 8, 9)), size=3).apply(b"\x01") == b"\x01\x00\x07"


def test_values_reach_the_boundaries_and_the_neighbours_of_codes():
    random = Random(1)
    drawn = {draw_value(random, FieldSpan("field", 0, 12, (300,)), 77) for _ in range(500)}
    assert {0, 1, 2047, 2048, 4094, 4095, 299, 300, 301, 76, 78} <= drawn
    assert 77 not in drawn


@pytest.mark.parametrize("standard", Standard)
@pytest.mark.parametrize("direction", ["down", "up"])
def test_every_ploam_type_is_forged_and_every_declared_field_mutated(standard, direction):
    random, ploams = Random(1), ploam_set(standard)
    for name in ploam_names(ploams, direction):
        message = forge_ploam(random, ploams, direction, name, 5)
        assert (ploam_name(ploams, direction, message), ploams.address(message)) == (name, 5)
        if name != UNKNOWN:
            body = ploams.decode(ploams.add_mic(message, direction), direction).body
            notes = " ".join(
                mutate_ploam(random, ploams, direction, message).note for _ in range(12 * len(body.fields))
            )
            assert all(f"{'reserved' if item.kind == 'reserved' else item.name}=" in notes for item in body.fields)


@pytest.mark.parametrize("direction", ["down", "up"])
def test_every_omci_type_is_forged_in_both_formats(direction):
    random = Random(1)
    for name in omci_names(direction) * 10:
        extended = random.random() < 0.5
        message = forge_omci(random, direction, name, extended=extended)
        assert (omci_name(direction, message), parse(message).extended) == (name, extended)
        assert mutate_omci(random, message) != Mutation()


def test_attribute_values_are_found_through_the_catalogue():
    message = requests.set_values(268, 1, port_id=0x123, direction=3).pack_as(1)
    assert {span.name: span.read(message) for span in omci_spans(message)} == {
        "mask": 0xA000,
        "port_id": 0x123,
        "direction": 3,
    }


@pytest.mark.parametrize(
    ("standard", "framing", "headers"),
    [
        (Standard.G_PON, GtcFraming(), {"Plend", "Allocation", "GEM header"}),
        (Standard.XGS_PON, XgtcFraming(Standard.XGS_PON, 1), {"HLend", "Allocation", "XGEM header"}),
    ],
)
def test_a_mutated_header_has_a_valid_check_unless_asked_otherwise(standard, framing, headers):
    grant = Grant(0, (Allocation(7, 64),), ploam=True)
    frame = framing.encode_frame(DownFrame(9, (), [grant], [Fragment(7, bytes(48))]))
    random, refused = Random(1), {True: set(), False: set()}
    for repair in (True, False) * 300:
        mutation = mutate_frame(random, standard, frame, repair=repair)
        header, _, change = mutation.note.partition(":")
        if header in headers and "length" not in change and "allocations" not in change and "ploams" not in change:
            faults = framing.decode_frame(mutation.apply(frame)).faults
            if header == "Allocation" or "GEM" in header:
                refused[repair] |= {header for _, cause in faults if cause in ("bad-crc", "bad-hec")}
    assert refused == {True: set(), False: headers - {"Plend", "HLend"}}
