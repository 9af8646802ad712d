"""The door to the OLT, used as a management interface would use it."""

import pytest
from support.labs import OpenLab

from ponemu.lab import ActionError
from ponemu.olt.management import OltListener, OnuState, TrafficDescriptor
from ponemu.protocol.errors import NotFoundError
from ponemu.protocol.serials import parse_serial

SERIAL = "PONE00000001"


def network(standard="xgs-pon", **keys):
    return {"ports": [{"standard": standard, **keys, "onus": [{"serial": SERIAL, "distance_km": 10}]}]}


class Diary(OltListener):
    def __init__(self):
        self.heard = []

    def running_changed(self, running):
        self.heard.append(("running", running))

    def onu_discovered(self, onu):
        self.heard.append(("discovered", onu.name))

    def service_changed(self, onu):
        self.heard.append(("in service", onu.in_service))

    def onu_deleted(self, onu):
        self.heard.append(("deleted", onu.name))

    def onu_alarm_changed(self, onu, alarm, raised):
        self.heard.append((alarm, raised))

    def onu_reported_alarm(self, onu, class_id, instance, name, raised):
        self.heard.append((class_id, raised))


async def test_each_listener_hears_everything_until_it_is_removed():
    async with OpenLab(network()) as lab:
        first, second = Diary(), Diary()
        lab.olt.add_listener(first)
        lab.olt.add_listener(second)
        await lab.run()
        await lab.do("uni_link", onu=SERIAL, up=False)
        await lab.run("10ms")
        await lab.do("cut", onu=SERIAL)
        await lab.run("10ms")
        # The ONU's own LODS is among the lab's events, but the OLT cannot know of it.
        assert first.heard == second.heard == [("in service", True), (11, True), ("in service", False), ("LOBi", True)]
        lab.olt.remove_listener(first)
        lab.olt.port(0).onus[0].delete()
        assert (len(first.heard), second.heard[-1]) == (4, ("deleted", SERIAL))


async def test_listeners_take_a_reset_of_the_lab_for_a_reboot():
    async with OpenLab(network()) as lab:
        diary = Diary()
        lab.olt.add_listener(diary)
        await lab.reset()
        await lab.run()
        assert diary.heard == [("running", False), ("running", True), ("in service", True)]


async def test_an_onu_is_known_only_by_what_the_olt_has_measured():
    async with OpenLab(network()) as lab:
        port = lab.olt.port(0)
        assert port.onus == []
        await lab.run()
        onu = port.find_onu(parse_serial(SERIAL))
        assert onu is port.find_onu_by_id(1)
        assert onu.distance_km == pytest.approx(10, abs=0.11)
        measured_dbm = onu.rx_dbm
        await lab.do("cut", onu=SERIAL)
        assert (onu.in_service, onu.rx_dbm) == (True, measured_dbm)
        await lab.run("1s")
        assert (onu.state, onu.why, onu.distance_km) == (OnuState.ABSENT, "has stopped answering the OLT", None)
        assert port.standing_alarms() == [(None, "LOS"), (SERIAL, "LOBi")]


async def test_software_can_decide_on_activation():
    async with OpenLab(network(), decides_activation=False, manages_omci=False) as lab:
        diary = Diary()
        lab.olt.add_listener(diary)
        await lab.run_until(lambda: diary.heard)
        assert diary.heard == [("discovered", SERIAL)]
        onu = lab.olt.port(0).activate(parse_serial(SERIAL), 77)
        await lab.run_until(lambda: onu.in_service)
        assert (lab.onu(SERIAL)["onu_id"], onu.omci) == (77, None)


async def test_an_order_wakes_the_driver_and_a_reading_does_not():
    async with OpenLab(network()) as lab:
        await lab.run()
        woken = []
        lab.olt.wake_by(lambda: woken.append(True))
        (onu,) = lab.olt.port(0).onus
        assert onu.counters["omci_received"] == lab.olt.port(0).counters()["omci_received"] > 0
        assert not woken
        onu.add_tcont(1024, TrafficDescriptor(assured_mbps=10))
        assert woken == [True]


@pytest.mark.parametrize(
    ("standard", "order", "cause"),
    [
        ("g-pon", lambda onu: onu.tune(2), "port 0 is g-pon; this needs ng-pon2 or ptp-wdm"),
        ("ng-pon2", lambda onu: onu.change_rate(2), "this needs ptp-wdm"),
        ("ptp-wdm", lambda onu: onu.add_gem_port(1024, False), "no T-CONTs or GEM ports"),
        ("xgs-pon", lambda onu: onu.add_tcont(5, TrafficDescriptor()), "allowed: 1024 to 16382"),
        ("xgs-pon", lambda onu: onu.add_tcont(1024, TrafficDescriptor(fixed_mbps=9999)), "do not fit"),
    ],
)
async def test_a_refused_order_names_its_cause_and_changes_nothing(standard, order, cause):
    async with OpenLab(network(standard)) as lab:
        port = lab.olt.port(0)
        onu = port.onu(parse_serial(SERIAL))
        before = port.diagnostics.snapshot(onu)
        with pytest.raises(ActionError, match=cause):
            order(onu)
        assert port.diagnostics.snapshot(onu) == before


ORDERS = {
    "disable": lambda port, onu: port.disable_serial(onu.serial),
    "delete": lambda port, onu: onu.delete(),
    "deactivate": lambda port, onu: onu.deactivate("was told to"),
    "add another": lambda port, onu: port.onu(parse_serial("PONE00000099")),
    "turn off": lambda port, onu: port.set_enabled(False),
}


@pytest.mark.parametrize("standard", ["g-pon", "ng-pon2", "ptp-wdm"])
@pytest.mark.parametrize("reaction", ORDERS)
@pytest.mark.parametrize("cause", ["disable", "delete", "turn off", "cut"])
async def test_a_listener_may_give_any_order_on_hearing_that_an_onu_is_down(standard, cause, reaction):
    class Reactor(Diary):
        def service_changed(self, onu):
            super().service_changed(onu)
            if not onu.in_service:
                ORDERS[reaction](port, onu)

    async with OpenLab(network(standard)) as lab:
        await lab.run()
        port = lab.olt.port(0)
        reactor = Reactor()
        lab.olt.add_listener(reactor)
        if cause == "cut":
            await lab.do("cut", onu=SERIAL)
        else:
            ORDERS[cause](port, port.onus[0])
        await lab.run("500ms")
        assert reactor.heard.count(("in service", False)) == 1
        assert reactor.heard.count(("deleted", SERIAL)) == ("delete" in (cause, reaction))
        if "disable" in (cause, reaction) and cause != "delete":
            assert port.find_onu(parse_serial(SERIAL)).state is OnuState.DISABLED


async def test_a_deleted_onu_can_take_no_identifier():
    async with OpenLab(network()) as lab:
        await lab.run()
        port = lab.olt.port(0)
        (onu,) = port.onus
        onu.delete()
        with pytest.raises(NotFoundError, match="has been deleted"):
            onu.add_tcont(1024, TrafficDescriptor())
        with pytest.raises(NotFoundError, match="has been deleted"):
            onu.add_gem_port(1024, False)
        assert port.alloc_ids_in_use == port.gem_ports_in_use == []
