import tracemalloc
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.omci_bench import UNI
from support.omci_pair import OmciPair

from ponemu.olt.omci.procedures import read_values
from ponemu.olt.omci.service import Service
from ponemu.olt.omci.upgrade import Upgrade
from ponemu.onu.omci.profile import OnuProfile, Quirks, Trigger
from ponemu.protocol.errors import ActionError
from ponemu.protocol.omci import requests
from ponemu.protocol.omci.codes import Me, MessageType
from ponemu.protocol.omci.message import parse
from ponemu.protocol.sim.clock import SECOND

IMAGE = b"2.0.0\n" + bytes(range(256)) * 20


def causes(pair):
    return [fields["cause"] for fields in pair.context.fields_of("mib_uploaded")]


def test_first_requests_are_those_of_a_real_olt():
    pair = OmciPair()
    # Both are in real captures, under other transaction identifiers.
    assert pair.requests[0][2:].hex() == "490a000200008000" + "00" * 30 + "00000028"
    assert pair.requests[2][2:].hex() == "4f0a00020000" + "00" * 32 + "00000028"
    assert pair.names() == ["Get", "MIB reset", "MIB upload", "MIB upload next", "Get all alarms"]
    assert (pair.manager.synced, pair.manager.settled, pair.manager.why) == (True, True, None)
    assert (
        pair.manager.mib_instances == len(pair.manager.mib) == len({record[:4] for record in pair.agent.mib.snapshot()})
    )


def test_an_extended_upload_is_shorter_and_gives_the_same_mib():
    baseline, extended = OmciPair(), OmciPair(extended=True)
    assert len(extended.requests) < 10 < len(baseline.requests)
    assert [extended.manager.mib.read(*name) for name in baseline.manager.mib] == [
        baseline.manager.mib.read(*name) for name in baseline.manager.mib
    ]


def test_the_audit_finds_a_change_behind_the_olts_back_and_restores_the_service():
    pair = OmciPair()
    pair.provision(Service(100))
    pair.names()
    pair.run(61)
    assert pair.names() == ["Get"]
    mapper = pair.agent.mib.instances(Me.MAPPER)[0]
    pair.agent.receive(requests.delete(Me.MAPPER, mapper).pack_as(0x7000))
    pair.run(60)
    assert causes(pair) == ["new", "data-sync"]
    assert (Me.MAPPER, mapper) in pair.agent.mib


def test_the_count_follows_raw_requests_through_its_wrap():
    pair = OmciPair()
    sent = [requests.set_values(Me.ONU_DATA, 0, mib_data_sync=253)]
    sent += [requests.create(Me.GAL_ETHERNET_PROFILE, instance) for instance in (1, 1, 2, 3)]
    jobs = [pair.manager.send(request.pack_as(tid)) for tid, request in enumerate(sent, 0x100)]
    jobs.append(pair.manager.send(sent[-1].pack_as(0x104)))
    pair.run(61)
    assert [job.result.result for job in jobs] == [0, 0, 7, 0, 0, 0]
    assert (pair.manager.data_sync, causes(pair)) == (2, ["new"])
    assert pair.manager.mib.instances(Me.GAL_ETHERNET_PROFILE) == [1, 2, 3]


def test_a_raw_request_is_never_taken_for_a_repeat_of_the_managers():
    pair = OmciPair()
    job = pair.manager.send(requests.create(Me.GAL_ETHERNET_PROFILE, 1).pack_as(parse(pair.requests[-1]).tid))
    pair.run()
    assert (job.result.name, job.result.result) == ("Create response", 0)


def test_a_raw_reset_is_followed_by_an_upload_alone():
    pair = OmciPair()
    pair.names()
    pair.manager.send(requests.request(MessageType.MIB_RESET).pack_as(0x900))
    pair.run()
    assert sum(parse(data).action == MessageType.MIB_RESET for data in pair.requests) == 1
    assert (causes(pair), pair.manager.synced, pair.manager.data_sync) == (["new", "reset-by-request"], True, 0)


def test_lost_answers_are_made_good():
    pair = OmciPair(OnuProfile(quirks=Quirks(missing_answers=Trigger(every=7))))
    pair.manager.provision(Service(100))
    pair.run(200)
    assert (causes(pair), pair.manager.services[0]["state"]) == (["new"], "active")


def test_a_link_error_clears_when_the_onu_answers_again():
    pair = OmciPair()
    pair.upstream = lambda data: []
    pair.run(64.5)
    assert (pair.manager.alarms, pair.manager.synced, pair.manager.settled) == (["OMCC link error"], False, True)
    pair.upstream = lambda data: [data]
    pair.run(10)
    assert (pair.manager.alarms, pair.manager.synced, pair.manager.why) == ([], True, None)


def test_a_lost_alarm_is_found_by_the_gap_it_leaves():
    pair = OmciPair()
    pair.agent.set_alarm(Me.ETHERNET_UNI, UNI, 0, True)
    pair.onu.sent.clear()
    pair.agent.set_alarm(Me.ONU_G, 0, 1, True)
    pair.run()
    assert len(pair.manager.alarms) == 2
    assert "LAN-LOS" in pair.manager.alarms
    pair.names()
    pair.agent.set_alarm(Me.ETHERNET_UNI, UNI, 0, False)
    pair.run()
    assert pair.names() == []
    assert [each["raised"] for each in pair.context.fields_of("alarm") if each["name"] == "LAN-LOS"] == [True, False]


@pytest.mark.parametrize("after_requests", [20, None])
def test_an_attribute_value_change_reaches_the_copy_even_in_mid_upload(after_requests):
    pair = OmciPair(up=False)
    pair.manager.link_up()
    pair.run(requests=after_requests)
    pair.agent.set_uni_link(0, False)
    pair.run()
    assert pair.manager.mib.get(Me.ETHERNET_UNI, UNI, "operational_state") == 1


@pytest.mark.parametrize("extended", [False, True])
def test_a_long_get_is_split_and_a_table_is_read_whole(extended):
    pair = OmciPair(extended=extended)
    pair.provision(Service(4091))
    identity = pair.manager.start(read_values(Me.ONU_G, 0, ["vendor_id", "version", "serial_number"], False))
    key = "received_frame_vlan_tagging_operation_table"
    table = pair.manager.start(read_values(Me.EXTENDED_VLAN_TAGGING, UNI, [key], False))
    pair.run()
    assert identity.result[1]["serial_number"] == b"PONE\0\0\0\1"
    # The row with which a real OLT adds VID 4091 to untagged frames.
    assert table.result[1][key][-1] == bytes.fromhex("f8000000 f8000000 000f0000 00007fdc")


@pytest.mark.parametrize("extended", [False, True])
def test_an_upgrade_outlasts_flashing_and_the_restart(extended):
    pair = OmciPair(OnuProfile(window_sections=2, flash_ticks=3 * SECOND), extended=extended)
    pair.provision(Service(100))
    job = pair.manager.upgrade(Upgrade(IMAGE))
    pair.run(5)
    assert job.result == {"stage": "committed", "image": 1, "version": "2.0.0", "repeated_windows": 0}
    assert [pair.agent.mib.get(Me.SOFTWARE_IMAGE, 1, key) for key in ("is_active", "is_committed")] == [1, 1]
    pair.run(61)
    assert (causes(pair), pair.manager.services[0]["state"]) == (["new", "factory-mib"], "active")


def test_an_upgrade_ends_if_the_onu_never_returns():
    pair = OmciPair()
    pair.onu.reboot = lambda: pair.scheduler.after(SECOND // 10, pair.manager.link_down)
    job = pair.manager.upgrade(Upgrade(IMAGE))
    pair.run(121)
    assert (job.error, pair.manager.settled) == ("the ONU did not return within 120 s", True)


def test_without_management_only_raw_requests_go():
    pair = OmciPair(enabled=False)
    pair.manager.send(requests.request(MessageType.MIB_RESET).pack_as(1))
    pair.manager.send(b"junk")
    pair.run(100)
    assert len(pair.requests) == 2
    with pytest.raises(ActionError, match="turned off"):
        pair.manager.provision(Service(100))


def test_uploads_under_way_share_their_records():
    pairs = [OmciPair(up=False) for _ in range(21)]
    count = len(OmciPair().requests)
    tracemalloc.start()
    for pair in pairs:
        pair.manager.link_up()
        pair.run(requests=count - 3)
        pair.requests.clear()
    used, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert used / len(pairs) < 40 * count  # a copy of a record alone takes 65 bytes


@given(st.lists(st.tuples(st.integers(0, 40), st.integers(2, 43), st.integers(0, 255)), max_size=12), st.booleans())
def test_damaged_answers_never_raise_and_the_manager_recovers(damage, extended):
    pair = OmciPair(replace(OnuProfile(), tconts=1, queues_per_tcont=1, queues_per_uni=1), False, extended=extended)
    answers = iter(range(10**9))

    def damaged(data):
        number, data = next(answers), bytearray(data)
        for _, place, value in (each for each in damage if each[0] == number):
            data[place % len(data)] = value
        return [bytes(data)]

    pair.upstream = damaged
    pair.manager.provision(Service(100, multicast_vlan=50))
    pair.manager.link_up()
    pair.run(30, requests=2000)
    assert pair.manager.services
    pair.upstream = lambda data: [data]
    pair.reactivate(power_cycle=True)
    pair.run(1)
    assert (pair.manager.synced, pair.manager.services[0]["state"]) == (True, "active")
