import struct

from support.omci_bench import ANI, UNI, Bench

from ponemu.onu.counters import Counted
from ponemu.onu.interfaces import KnownChannel
from ponemu.onu.omci.sources import _PON_SIDE
from ponemu.protocol.omci import replies, requests
from ponemu.protocol.omci.catalog import entity_class
from ponemu.protocol.omci.codes import Me, MessageType
from ponemu.protocol.omci.contents import Time
from ponemu.protocol.sim.clock import NEVER
from ponemu.protocol.standards import Standard


def both(bench, *attribute):
    """The last finished interval's count, and the running one's."""
    return bench.get(*attribute), bench.get(*attribute, current=True)


def control_block(accumulation=0, flags=0):
    return struct.pack(">8H", 0, Me.ETHERNET_UNI, UNI, accumulation, 0, flags, 0, 0)


def test_intervals(bench):
    bench.totals[Counted.FEC_CORRECTED_BYTES] = 1000
    bench.wait(100)
    bench.create(Me.FEC_PM, ANI)
    bench.totals |= {Counted.FEC_CORRECTED_BYTES: 1007, Counted.FEC_SECONDS: 70000}
    bench.wait(799)
    assert both(bench, Me.FEC_PM, ANI, "corrected_bytes") == (0, 7)
    bench.wait(1)
    bench.totals[Counted.FEC_CORRECTED_BYTES] += 2
    assert both(bench, Me.FEC_PM, ANI, "corrected_bytes") == (7, 2)
    assert [bench.get(Me.FEC_PM, ANI, key) for key in ("interval_end_time", "fec_seconds")] == [1, 0xFFFF]
    assert list(bench.upload().read(Me.FEC_PM, ANI)) == ["threshold_data_12_id"]
    bench.ask(requests.delete(Me.FEC_PM, ANI))
    assert bench.scheduler.deadline == NEVER


def test_synchronize_time_clears_and_aligns(bench):
    bench.create(Me.FEC_PM, ANI)
    bench.totals[Counted.FEC_CORRECTED_BYTES] = 5
    bench.wait(1000)
    time = Time(year=120, month=9, day=14, hour=10, minute=42, second=18)
    assert bench.do(MessageType.SYNCHRONIZE_TIME, Me.ONU_G, 0, time).contents[:2] == b"\0\1"
    assert both(bench, Me.FEC_PM, ANI, "corrected_bytes") == (0, 0)
    for seconds, number in ((161, 0), (1, 1)):
        bench.wait(seconds)
        assert bench.get(Me.FEC_PM, ANI, "interval_end_time") == number


def test_an_alert_comes_when_the_threshold_is_reached_and_goes_with_the_interval(bench):
    bench.create(Me.FEC_PM, ANI, threshold_data_12_id=3)
    bench.create(Me.THRESHOLD_DATA_1, 3, threshold_value_3=10)
    for count, seconds, expected in ((9, 5, []), (10, 1, [([2], 1)]), (50, 893, []), (50, 1, [([], 2)])):
        bench.totals[Counted.FEC_UNCORRECTABLE_WORDS] = count
        bench.wait(seconds)
        assert [replies.alarm_state(alarm) for alarm in bench.heard()] == expected


def test_the_control_block_of_extended_pm(bench):
    totals, frames = {"frames": 100}, (Me.EXTENDED_PM_64, 1, "frames")
    bench.agent.set_traffic_counters(lambda class_id, instance: totals)
    bench.create(Me.EXTENDED_PM_64, 1, control_block=control_block(flags=1))
    totals["frames"] += 5
    bench.wait(2000)
    assert both(bench, *frames) == (5, 5)
    for accumulation, expected in ((0x4000, 5), (0x0004, 5), (0, 6), (0x8000, 1)):
        bench.set(Me.EXTENDED_PM_64, 1, control_block=control_block(accumulation, flags=1))
        totals["frames"] += 1
        assert bench.get(*frames) == expected
    assert bench.get(Me.EXTENDED_PM_64, 1, "control_block") == control_block(flags=1)


def test_counts_go_to_the_channel_in_use():
    bench = Bench(standard=Standard.NG_PON2)
    for instance in (0x8000, 0x8001):
        bench.create(444, instance)
    for in_use, errors in ((0, 3), (1, 10)):
        bench.channels = [KnownChannel(number, number, number == in_use) for number in (0, 1)]
        bench.agent.channels_changed()
        bench.totals[Counted.BIP_ERRORS] = errors
    assert [bench.get(444, instance, "bip_32_bit_error_count", current=True) for instance in (0x8000, 0x8001)] == [3, 7]


def test_sources_name_real_attributes():
    for class_id, names in _PON_SIDE.items():
        assert set(names) <= set(entity_class(class_id).by_key)
