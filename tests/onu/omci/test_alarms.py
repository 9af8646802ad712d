import pytest
from support.omci_bench import ANI, UNI, Bench

from ponemu.onu.interfaces import KnownChannel
from ponemu.protocol.errors import NotFoundError
from ponemu.protocol.omci import replies
from ponemu.protocol.omci.codes import Me, MessageType
from ponemu.protocol.omci.contents import AlarmMode, Count, Next, SelfTest, SelfTestResult, read
from ponemu.protocol.standards import Standard


def alarms(bench):
    return [(item.class_id, *replies.alarm_state(item)) for item in bench.heard() if item.action == MessageType.ALARM]


def audit(bench, mode=0):
    count, reports, sequence = (
        read(Count, bench.do(MessageType.GET_ALL_ALARMS, contents=AlarmMode(mode=mode))).count,
        [],
        0,
    )
    while more := replies.alarm_reports(bench.do(MessageType.GET_ALL_ALARMS_NEXT, contents=Next(sequence=sequence))):
        reports, sequence = reports + more, sequence + 1
    assert len(reports) == count
    return reports


def test_a_pulled_cable_gives_the_frames_of_a_real_onu():
    bench = Bench()
    bench.agent.set_uni_link(0, False)
    assert [message[:40].hex() for message in bench.sent] == [
        "0000100a000b010180" + "00" * 30 + "01",
        "0000110a000b0101040001" + "00" * 29,
    ]
    bench.heard()
    bench.do(MessageType.MIB_RESET)
    assert alarms(bench) == [(11, [0], 2)]
    bench.agent.set_uni_link(0, True)
    assert alarms(bench) == [(11, [], 3)]
    with pytest.raises(NotFoundError, match="no UNI 1"):
        bench.agent.set_uni_link(1, False)


def test_notifications_are_extended_only_after_an_extended_request():
    bench, formats = Bench(extended=True), []
    for step in (lambda: None, lambda: bench.data_sync, lambda: (bench.agent.link_down(), bench.agent.link_up())):
        step()
        bench.agent.set_alarm(Me.ONU_G, 0, len(formats), True)
        formats += [message.extended for message in bench.heard()]
    assert formats == [False, True, False]


def test_sequence_numbers_skip_zero_and_restart_at_an_audit(bench):
    for number in range(257):
        bench.agent.set_alarm(Me.ONU_G, 0, 223, number % 2 == 0)
    assert [sequence for *_, sequence in alarms(bench)][-3:] == [255, 1, 2]
    bench.agent.set_uni_link(0, False)
    bench.heard()
    assert audit(bench) == [(11, UNI, [0]), (256, 0, [223])]
    bench.agent.set_alarm(Me.ONU_G, 0, 1, True)
    assert alarms(bench) == [(256, [1, 223], 1)]


def test_alarm_reporting_control(bench):
    bench.set(Me.ANI_G, ANI, arc=1, arc_interval=10)
    bench.wait(300)
    bench.shine(rx_dbm=-29)
    bench.wait(3600)
    assert bench.heard() == []
    assert audit(bench, mode=1) == []
    assert audit(bench) == [(263, ANI, [0])]
    assert audit(bench, mode=1) == []
    bench.shine(rx_dbm=-20)
    bench.wait(599)
    assert bench.get(Me.ANI_G, ANI, "arc") == 1
    bench.wait(2)
    (change,) = bench.heard()
    assert (change.action, change.contents[:3], bench.data_sync) == (
        MessageType.ATTRIBUTE_VALUE_CHANGE,
        b"\x01\x00\x00",
        1,
    )


@pytest.mark.parametrize("locked", [(Me.ETHERNET_UNI, UNI), (Me.ONU_G, 0)])
def test_a_lock_holds_alarms_back(bench, locked):
    bench.set(*locked, administrative_state=1)
    bench.agent.set_uni_link(0, False)
    assert bench.heard() == []
    bench.set(*locked, administrative_state=0)
    assert alarms(bench) == [(11, [0], 1)]


def test_optical_alarms_follow_the_light_and_the_thresholds(bench):
    steps = [
        ({"rx_dbm": -28.1}, [0]),
        ({"rx_dbm": -7}, [1]),
        ({"rx_dbm": -20, "error_ratio": 2e-9}, [3]),
        ({"error_ratio": 2e-5}, [2, 3]),
        ({"error_ratio": 5e-6}, None),
        ({"error_ratio": 0}, []),
    ]
    for readings, expected in steps:
        bench.shine(**readings)
        assert [bits for _, bits, _ in alarms(bench)] == ([] if expected is None else [expected])
    bench.set(Me.ANI_G, ANI, lower_optical_threshold=39, upper_transmit_power_threshold=5)
    assert [bits for _, bits, _ in alarms(bench)] == [[0, 5]]


def test_a_test_result_has_the_bytes_of_a_real_one(bench):
    bench.shine(rx_dbm=-13.012, tx_dbm=2.684, supply_v=3.24, bias_ma=13.516, temperature_c=42.406)
    answer = bench.do(MessageType.TEST, Me.ANI_G, ANI, SelfTest())
    (result,) = bench.heard()
    assert (answer.result, result.tid, result.pack()[2]) == (0, answer.tid, 0x1B)
    assert result.contents[:15].hex() == "0100a203212e053fd6091a660c2a68"
    assert bench.get(Me.ANI_G, ANI, "optical_signal_level") == -6506


def test_self_test_and_ping(bench):
    for failing in (False, True):
        bench.agent.set_alarm(Me.ONU_G, 0, 6, failing)
        bench.do(MessageType.TEST, Me.ONU_G, 0, SelfTest())
        assert read(SelfTestResult, bench.heard()[-1]).outcome == (0 if failing else 1)
    assert bench.do(MessageType.TEST, Me.IP_HOST, 1, bytes([1, 192, 0, 2, 1])).result == 0
    assert bench.heard()[0].contents[0] == 0


def test_twdm_channels_follow_the_profiles_heard():
    bench = Bench(standard=Standard.NG_PON2)
    bench.channels = [KnownChannel(0, 0, False), KnownChannel(2, 3, True)]
    bench.agent.channels_changed()
    assert [(item.name, item.instance) for item in bench.heard()] == [
        ("Attribute value change", instance) for instance in (0x8000, 0x8002)
    ]
    bench.do(MessageType.MIB_RESET)
    mib = bench.upload()
    states = [list(mib.read(Me.TWDM_CHANNEL, 0x8000 + number).values()) for number in range(3)]
    assert states == [[1, 0, 0, 0], [0, 0, 255, 255], [1, 1, 2, 3]]
    assert mib.get(Me.TWDM_SYSTEM_PROFILE, 0, 1) == len(mib.instances(Me.TWDM_CHANNEL))
