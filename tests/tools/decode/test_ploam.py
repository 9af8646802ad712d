import pytest
from support.captures import decode, json_lines

from ponemu.protocol.ploam_sets import ploam_set
from ponemu.protocol.standards import Standard
from ponemu.protocol.tc.ploam import Ploam

# From captures of live G-PONs.
GPON = [
    ("ff01200000aaab598320000029", "Upstream_Overhead", "down"),
    ("ff0143584e4bd9f0a66c0cc569", "Serial_Number_ONU", "up"),
    ("040143584e4bd9f0a66c0005ef", "Serial_Number_ONU", "up"),
    ("ff030443584e4bd9f0a66c002b", "Assign_ONU-ID", "down"),
    ("0404000003f94e00000000007d", "Ranging_Time", "down"),
    ("04090000000000000000000094", "Request_Password", "down"),
    ("0402000000000000000000004d", "Password", "up"),
    ("04090e040e01004000000000ac", "Acknowledge", "up"),
    ("0108030010000000000000002a", "Encrypted_Port-ID", "down"),
    ("0008000000009b0000000000", "REI", "up"),
]
ASSIGN_ALLOC_ID = "00130a030445010000000000000000000000000000000000000000000000000000000000000000004639875628 0814e6"
BURST_PROFILE_DATA = "040008ce99ce5e5028b41f087faaaaaaaaaaaaaaaa" + "00" * 15


@pytest.mark.parametrize(("text", "name", "direction"), GPON)
def test_gpon_messages_are_told_apart_without_their_direction(text, name, direction):
    (message,), _ = decode(text, mask=False)
    assert (message.name, message.direction, message.data.hex()) == (name, direction, text)


def test_a_guess_is_admitted_and_can_be_overruled(capsys):
    (guess,) = json_lines(capsys, GPON[4][0])
    assert guess["fields"]["eqd_bits"] == 260430 and guess["onu_id"] == 4 and "guessed" in guess["notes"][0]
    (told,) = json_lines(capsys, "--direction", "up", GPON[4][0])
    assert (told["name"], told["notes"]) == ("No_Message", [])


def test_a_wrong_crc_is_shown():
    assert [each.check for each in decode(f"{GPON[0][0]}\n{GPON[0][0][:-2]}77\n")[0]] == ["good", "bad"]


def test_a_message_under_the_onus_own_key(capsys):
    (message,) = json_lines(capsys, ASSIGN_ALLOC_ID)
    assert (message["name"], message["onu_id"], message["check"]) == ("Assign_Alloc-ID", 0x13, "unverified")
    assert message["fields"]["alloc_id"] == 0x445


@pytest.mark.parametrize("standard", list(Standard))
@pytest.mark.parametrize("direction", ["down", "up"])
def test_every_message_of_every_standard(standard, direction):
    messages, lines, names = ploam_set(standard), [], []
    for body in messages.types[direction].values():
        # With this sequence number, some types make the first bytes look like OMCI.
        lines.append(messages.encode(Ploam(5, body.unpack(bytes(body.size)), seq=0x0A), direction).hex())
        names.append(body.wire_name)
    told = direction if standard is Standard.G_PON else None
    decoded, _ = decode("\n".join(lines), direction=told)
    assert [(each.name, each.direction, each.check) for each in decoded] == [(n, direction, "good") for n in names]


def test_console_logs_give_the_direction():
    log = f"""\
1970-01-01 00:10:00 ploam us: onu id - 4 / no message
ploam us|04 04 00 00 00 00 00 00 00 00 00 00
ploam ds: onu_id - 1022 / Burst profile :
ploam ds| {bytes.fromhex(BURST_PROFILE_DATA).hex(" ")} | 4e21
ploam ds: onu_id - 4 / Ranging time :
ploam ds| 00 00 03 f9 4e 00 00 00 00 00 | 4e22
[ 12.5] gpon rx {GPON[5][0]}
"""
    messages, _ = decode(log)
    assert [each.name for each in messages] == ["No_Message", "Burst_Profile", "Ranging_Time", "Request_Password"]
    assert messages[1].data.hex() == "03fe0100" + BURST_PROFILE_DATA
    assert not any("guessed" in note for each in messages for note in each.notes)


def test_other_hex_in_a_log_is_not_taken_for_ploam():
    assert decode("key id 0404000003f94e000000000011\ncommit " + "0001" * 20 + "\n")[0] == []
