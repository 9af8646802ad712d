"""Captures of real devices, against counts that were taken with other tools."""

from collections import Counter

import pytest
from support.captures import decode

from ponemu.tools.decode.summary import summarise

# By message type: requests and answers, or the one count of a notification.
ZNTS_UPLOAD = {"MIB upload": (1, 1), "MIB upload next": (282, 282), "MIB reset": (1, 1), "Test": (1, 1)}
ZNTS_REQUESTS = {name: (requests, 0) for name, (requests, _) in ZNTS_UPLOAD.items()}
COUNTS = {
    "olt8820i_veip_from_olt.pcap": ZNTS_UPLOAD
    | {"Create": (16, 16), "Set": (7, 7), "Get": (6, 6), "Synchronize time": (1, 1), "Alarm": 6, "Test result": 1},
    "olt8820i_4untag_from_olt.pcap": ZNTS_UPLOAD
    | {"Create": (73, 73), "Set": (26, 26), "Get": (10, 10), "Synchronize time": (1, 1), "Alarm": 6, "Test result": 1},
    "oltgcom_4untag_from_olt.pcap": ZNTS_UPLOAD
    | {"Create": (81, 81), "Set": (41, 41), "Get": (8, 8), "Alarm": 4, "Test result": 1},
    "olt8820i_veip.pcap": ZNTS_REQUESTS | {"Create": (16, 0), "Set": (7, 0), "Get": (5, 0), "Synchronize time": (1, 0)},
    "oltgcom_4untag.pcap": ZNTS_REQUESTS | {"Create": (81, 0), "Set": (41, 0), "Get": (8, 0)},
    "omci-example.pcap": {"Set": (1, 1), "Get": (2, 2)},
    "sample3.pcap": {"Create": (2, 2), "Set": (4, 4), "Test": (1, 1), "Test result": 1},
    "microsemi-olt-with-onu.pcap": {"Create": (7, 7), "Set": (2, 2), "Get": (1, 1), "MIB reset": (1, 1)},
    "adtran.log": {"Get": (2, 2), "Get all alarms": (1, 1), "MIB upload": (1, 1), "MIB upload next": (492, 492)}
    | {"Attribute value change": 8},
    "broadcom-omci.msg": {"Create": (22, 22), "Set": (14, 14), "MIB reset": (1, 1)},
    "exampleOmciPackets.log": {"Create": (29, 29), "Set": (4, 4), "MIB reset": (1, 1)}
    | {"MIB upload": (1, 1), "MIB upload next": (163, 163)},
    "cap1.pcap": {"Get": (1, 0), "MIB upload": (1, 0), "MIB upload next": (7, 0), "MIB reset": (1, 0)},
    "excerpt-nokia-omcimsg.txt": {"Get": (2, 2)},
    "excerpt-realtek-omcilog.txt": {"Get": (1, 1)},
    "excerpt-realtek-console.txt": {"Alarm": 2},
    "excerpt-huawei-extended.txt": {"Create": (2, 2), "Set": (1, 1), "MIB upload": (1, 1), "MIB upload next": (1, 0)},
}
UPLOADS = {
    "olt8820i_veip_from_olt.pcap": (282, 159, 19),
    "olt8820i_4untag_from_olt.pcap": (282, 159, 19),
    "oltgcom_4untag_from_olt.pcap": (282, 159, 19),
    "adtran.log": (274, 179, 34),
    "exampleOmciPackets.log": (163, 86, 9),
}
FAILURES = {
    "olt8820i_veip_from_olt.pcap": {("Create", 341, 4): 2},
    "olt8820i_4untag_from_olt.pcap": {("Create", 341, 4): 6}
    | {("Create", each, 7): 1 for each in (47, 84, 24, 89, 296)},
    "oltgcom_4untag_from_olt.pcap": {("Get", 65530, 4): 2, ("Get", 7, 5): 1, ("Create", 65305, 4): 1}
    | {("Set", 349, 4): 8, ("Create", 255, 4): 5},
    "excerpt-huawei-extended.txt": {("Set", 256, 9): 1},
}


@pytest.mark.parametrize("name", COUNTS)
def test_counts_uploads_and_failures(shared, name):
    messages, tally = decode((shared / "captures" / name).read_bytes())
    expected = Counter()
    for kind, count in COUNTS[name].items():
        expected += (
            {(kind, "up"): count}
            if isinstance(count, int)
            else {(kind, "down"): count[0], (f"{kind} response", "up"): count[1]}
        )
    assert Counter((each.name, each.direction) for each in messages) == expected
    assert not tally.warnings

    (summary,) = summarise(messages)
    upload = summary["upload"] or {"whole": False}
    assert ((upload["answers"], upload["instances"], upload["classes"]) if upload["whole"] else None) == UPLOADS.get(
        name
    )
    failed = {(each["name"], each["class_id"], each["result"]): each["count"] for each in summary["failed"]}
    assert failed == FAILURES.get(name, {})


def test_the_other_packets_of_the_microsemi_capture_are_counted(shared):
    _, tally = decode((shared / "captures/microsemi-olt-with-onu.pcap").read_bytes())
    assert tally.summary() == "skipped 125 of 147 packets"


def test_optical_levels_and_identity(shared):
    (summary,) = summarise(decode((shared / "captures/olt8820i_veip_from_olt.pcap").read_bytes())[0])
    expected = {"vendor_id": "ZNTS", "equipment_id": "142NG", "rx_dbm": -12.906, "tx_dbm": 2.686}
    assert summary["identity"].items() >= expected.items()
