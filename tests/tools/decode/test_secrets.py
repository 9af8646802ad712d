"""Whatever a log or the user says of a message, no view shows what is secret in it."""

import json
import random

import pytest
from support.captures import baseline, decode

from ponemu.protocol.omci.catalog import class_ids, entity_class
from ponemu.protocol.ploam_sets import ploam_set
from ponemu.protocol.standards import Standard
from ponemu.protocol.tc.ploam import Ploam
from ponemu.tools.decode.ladder import mermaid_lines, rungs, terminal_lines
from ponemu.tools.decode.listing import as_json, text_lines
from ponemu.tools.decode.summary import summarise
from ponemu.tools.decode.summary_text import summary_lines

LINES = [
    "{}",
    "> {}",
    "<4>ploam {}",
    "ploam rx {}",
    "ploam tx {}",
    "ploam ds|{}",
    "ploam us|{}",
    "< 0:00:18.5 {}",
    "omci {}",
]
LETTERS = b"GHJKMNQVWXYZghjkqvwxyz"


def every_view(text, **options):
    messages, tally = decode(text, **options)
    diagnoses = list(summarise(messages))
    lines = [*text_lines(messages), *terminal_lines(rungs(messages)), *mermaid_lines(rungs(messages)), *tally.warnings]
    lines += map(json.dumps, [*map(as_json, messages), *diagnoses])
    lines += (line for each in diagnoses for line in summary_lines(each))
    return "\n".join(lines).replace(" ", "")


def assert_hidden(secret, shown, text):
    for piece in (secret[at : at + 3] for at in range(len(secret) - 2)):
        assert piece.hex() not in shown.lower() and piece.decode("latin-1") not in shown, text


def drawn(dice, size):
    """Text or binary. Now and then a byte is OMCI's device identifier, so that the message looks like OMCI."""
    if dice.random() < 0.5:
        return bytes(dice.choices(LETTERS, k=size))
    secret = bytearray(dice.choices(range(0xA0, 0x100), k=size))
    if dice.random() < 0.5:
        secret[:2] = b"\x49\x0a"
    return bytes(secret)


@pytest.mark.parametrize("standard", list(Standard))
def test_ploam_secrets_stay_masked_in_any_reading(standard):
    dice = random.Random(standard.value)
    messages = ploam_set(standard)
    kinds = [(way, kind) for way in ("down", "up") for kind in messages.types[way].values()]
    kinds = [(way, kind) for way, kind in kinds if any(field.secret for field in kind.fields)]
    for direction, kind in kinds * 16:
        body = bytearray(kind.size)
        secrets = []
        for field in (field for field in kind.fields if field.secret):
            vendor = b"ACME" if field.name == "serial" else b""
            secrets.append(drawn(dice, field.width_bits // 8 - len(vendor)))
            body[field.offset_bits // 8 : (field.offset_bits + field.width_bits) // 8] = vendor + secrets[-1]
        onu_id = dice.choice([0, 3, messages.broadcast_onu_id])
        data = messages.encode(Ploam(onu_id, kind.unpack(bytes(body)), seq=dice.choice([1, 0x0A, 0x0B])), direction)
        data = dice.choice([data, data[: -messages.mic_bytes]])
        text = dice.choice(LINES).format(dice.choice([data.hex(), data.hex(" ")])) + "\n"
        shown = every_view(text, direction=dice.choice([None, "down", "up"]), standard=dice.choice([None, *Standard]))
        for secret in secrets:
            assert_hidden(secret, shown, text)


def test_omci_secrets_stay_masked_in_any_message_and_when_cut_short():
    dice = random.Random(1)
    secret_attributes = [(each, item) for each in class_ids() for item in entity_class(each).attributes if item.secret]
    for class_id, attribute in secret_attributes * 6:
        vendor = b"ACME" if attribute.key.startswith("serial_number") else b""
        secret = drawn(dice, min(attribute.size, 25) - len(vendor))
        entity = f"{class_id:04x}0000"
        heads = [
            f"480a{entity}",
            f"110a{entity}",
            f"2e0a00020000{entity}",
            f"{'3a' if attribute.is_table else '29'}0a{entity}00",
        ]
        data = baseline(f"7001{dice.choice(heads)}{attribute.bit:04x}{(vendor + secret).hex()}")
        text = data[: dice.choice([48, 44, 40, 30, 20])].hex() + "\n"
        assert_hidden(secret, every_view(text), text)


def test_a_value_that_moves_up_behind_a_failed_attribute_is_masked():
    answer = baseline("0001290a 01000000 09 6000" + b"ACME\xd1\xd2\xd3\xd4".hex().ljust(50, "0") + "4000")
    assert "d1d2" not in every_view(answer.hex())


def test_a_serial_number_from_ploam_is_masked_in_omci():
    serial = b"ACME\xd1\xd2\xd3\xd4"
    text = f"ff01{serial.hex()}0000\n" + baseline(f"0001480a ff210000 8000 {serial.hex()} 00 {serial.hex()}").hex()
    assert "d1d2" not in every_view(text)


def test_a_burst_profile_is_not_taken_for_a_serial_number():
    (message,), _ = decode("ff01200000aaab598320000029")
    assert (message.name, message.masked) == ("Upstream_Overhead", False)


@pytest.mark.parametrize("kept", [8, 9, 12, 13, 36])
@pytest.mark.parametrize("start", ["00 04 02 00 ", "ploam us: onu_id - 9 / Registration :\nploam us| ", "ploam us| "])
def test_a_registration_id_that_is_cut_short_stays_masked(start, kept):
    secret = (LETTERS * 2)[:kept]
    text = start + secret.hex(" ")
    assert_hidden(secret[:36], every_view(text), text)
