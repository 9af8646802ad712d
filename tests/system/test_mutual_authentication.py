"""Mutual authentication by class 332 on a whole PON."""

import pytest
from cryptography.hazmat.primitives.ciphers import Cipher, modes
from cryptography.hazmat.primitives.ciphers.algorithms import AES
from cryptography.hazmat.primitives.cmac import CMAC
from support.networks import A, B, every_tdm, ploams, settled

from ponemu.lab import ConfigError

KEY = "000102030405060708090a0b0c0d0e0f"
OTHER_KEY = "ff" * 16


def authenticating(standard="xgs-pon", onus=None, **settings):
    return settled(standard, onus or [{"serial": A}], mutual_authentication={"psk": KEY, **settings})


def frames_that_cross(lab, onu):
    before = len(lab.events("frame"))
    lab.do("inject", onu=onu)
    lab.do("inject", onu=onu, direction="down", vlan=100)
    lab.run("30ms")
    return len(lab.events("frame")) - before


def cmac(key, data):
    context = CMAC(AES(key))
    context.update(data)
    return context.finalize()


def master_key_of_an_eavesdropper_with_the_psk(lab):
    """From the wire alone: row 1 of attribute 2 in a Set, and the second table that the OLT reads."""
    (written,) = lab.events("omci", hex={"contains": "480a014c0000400001"})
    _, read = lab.events("omci", name="Get next response")
    return cmac(bytes.fromhex(KEY), bytes.fromhex(written["hex"])[11:27] + bytes.fromhex(read["hex"])[11:27])


@every_tdm
@pytest.mark.parametrize(("algorithms", "position"), [(["aes-cmac-128"], 1), (["aes-cmac-128", "hmac-sha-512"], 3)])
def test_the_right_key_gives_encrypted_service_also_after_a_restart(standard, algorithms, position):
    lab = authenticating(standard, algorithms=algorithms)
    lab.do("provision", onu=A, vlan=100, encrypted=True)
    values = lab.do(
        "omci_get", onu=A, class_id=332, attributes=["onu_selected_crypto_capabilities", "onu_authentication_status"]
    )
    assert list(values["values"].values()) == [position, 3]
    assert frames_that_cross(lab, A) == 2
    for action in ("deactivate", "reboot"):
        lab.do(action, onu=A)
        lab.run("3s")
        assert frames_that_cross(lab, A) == 2
    lab.do("audit", onu=A, resync=True)
    assert frames_that_cross(lab, A) == 2
    assert [event["accepted"] for event in lab.events("authenticated")] == [True] * 3
    assert not lab.events("discarded")


@every_tdm
def test_a_wrong_key_gives_no_service_and_says_why(standard):
    lab = authenticating(standard, [{"serial": A, "psk": OTHER_KEY}, {"serial": B}])
    why = "failed mutual authentication: it has another pre-shared key than the OLT"
    lab.expect(onu=A, state="O5", in_service=False, why=why, alarms=["authentication failed"])
    lab.expect(onu=B, in_service=True, why=None)
    lab.do("provision", onu=A, vlan=100)
    lab.do("inject", onu=A)
    lab.run("1s")
    assert not lab.events("frame")
    assert not lab.events("key_switched", onu=A)


def test_a_service_carries_nothing_between_activation_and_authentication():
    lab = authenticating()
    lab.do("provision", onu=A, vlan=100)
    lab.do("tamper", layer="omci", name="Set", effect="drop")
    lab.do("deactivate", onu=A)
    lab.next_event("in_service")
    assert frames_that_cross(lab, A) == 0


def test_each_onu_may_have_its_own_key_at_the_olt():
    lab = settled("g-pon", [{"serial": A}, {"serial": B, "psk": KEY}], mutual_authentication={"keys": {A: OTHER_KEY}})
    assert [onu["why"] for onu in lab.onus()] == [
        None,
        "failed mutual authentication: it has no pre-shared key at the OLT",
    ]


def test_the_onu_refuses_an_olt_that_lacks_the_key():
    lab = settled("xgs-pon", [{"serial": A, "psk": KEY}])
    for values in (
        {"olt_crypto_capabilities": "00" * 15 + "01"},
        {"olt_random_challenge_table": "01" + "10" * 16},
        {"olt_challenge_status": 1},
        {"olt_authentication_result_table": "01" + "00" * 16},
        {"olt_result_status": 1},
    ):
        lab.do("omci_set", onu=A, class_id=332, values=values)
    got = lab.do("omci_get", onu=A, class_id=332, attributes=["onu_authentication_status", "master_session_key_name"])
    assert list(got["values"].values()) == [4, "00" * 16]
    announced = [event["keys"] for event in lab.events("attribute_changed", class_id=332)]
    assert announced == [
        ["onu_random_challenge_table"],
        ["onu_authentication_result_table"],
        ["onu_authentication_status"],
    ]


def test_xgtc_derives_its_integrity_keys_from_the_master_session_key():
    lab = authenticating()
    pon_tag = bytes.fromhex(ploams(lab, "Burst_Profile")[0]["hex"])[25:33]
    session_key = cmac(master_key_of_an_eavesdropper_with_the_psk(lab), b"PONE\0\0\0\1" + pon_tag + b"SessionK")
    lab.do("omci_get", onu=A, class_id=2)
    message = bytes.fromhex(lab.events("omci", direction="up")[-1]["hex"])
    assert cmac(cmac(session_key, b"OMCIIntegrityKey"), b"\x02" + message[:-4])[:4] == message[-4:]


def test_gpon_sends_its_data_key_wrapped():
    lab = authenticating("g-pon")
    lab.run("50ms")
    sent = b"".join(bytes.fromhex(event["hex"])[4:12] for event in ploams(lab, "Encryption_Key")[:2])
    unwrapped = Cipher(AES(master_key_of_an_eavesdropper_with_the_psk(lab)), modes.ECB()).decryptor().update(sent)
    assert lab._session.link.host.onu(0).keys._key == unwrapped != sent


@pytest.mark.parametrize(
    ("port", "cause"),
    [
        ({"mutual_authentication": {"psk": "1234"}}, "must be 32 hex digits, not 4"),
        ({"mutual_authentication": {}}, "give the pre-shared key"),
        ({"mutual_authentication": {"psk": KEY}, "omci": {"enabled": False}}, "runs over OMCI"),
    ],
)
def test_settings_that_cannot_work_are_refused(port, cause):
    with pytest.raises(ConfigError, match=cause):
        settled("xgs-pon", **port)
