"""What a configuration does to the PON, and what the PON tells in return."""

import runpy
from pathlib import Path

import pytest
from lxml import etree
from support.netconf import (
    A,
    B,
    await_service,
    bearers,
    channels,
    config,
    crossing,
    forwarder,
    interface,
    olt_side,
    onu_side,
    sub_interface,
    texts,
    v_ani,
    xml,
)
from support.operators import dial, facts

from ponemu.lab.addresses import parse_address

S7_C100 = "88a8000781000064"
HARDWARE = xml("hardware", module="urn:ietf:params:xml:ns:yang:ietf-hardware")


def served(olt, standard="xgs-pon", **identifiers):
    controller = olt(standard)
    controller.edit(
        channels(standard), v_ani(onu_id=9, notifiable_defect=["d:lobi", "d:dgi"]), olt_side(**identifiers), onu_side()
    )
    await_service(controller.lab)
    return controller


@pytest.mark.parametrize("standard", ["g-pon", "xg-pon", "xgs-pon", "ng-pon2"])
def test_a_frame_crosses_under_the_configured_identifiers_until_the_forwarder_goes(olt, standard):
    controller = served(olt, standard, alloc_id=1500, gem_port=1600)
    lab = controller.lab
    (service,) = lab.do("services", onu=A)["services"]
    assert (lab.onu(A)["onu_id"], service["alloc_id"], service["gem_ports"]) == (9, 1500, [1600])
    assert not lab.onu(B)["in_service"]
    lab.run("1500ms" if standard == "ng-pon2" else "1ms")
    assert (crossing(lab), crossing(lab, down=S7_C100), crossing(lab, down="88a8000881000064")) == ([S7_C100], [""], [])
    statistics = controller.state("onu")
    assert (texts(statistics, "in-unicast-pkts"), texts(statistics, "out-broadcast-pkts")) == (["1"], ["1"])
    controller.edit(forwarder("onu", operation="delete"))
    assert crossing(lab) == crossing(lab, down=S7_C100) == []


def test_strangers_come_and_go(olt):
    controller = olt()
    controller.create_subscription()
    controller.edit(channels())
    announced = controller.next_notification("onu-presence-state-change", B)
    assert texts(announced, "onu-presence-state") == ["onu-present-and-no-v-ani-known-and-o5-failed-no-onu-id"]
    controller.lab.do("cut", onu=B)
    assert texts(
        controller.next_notification("onu-presence-state-change", "without-v-ani"), "detected-serial-number"
    ) == [B]
    assert texts(controller.state("ct1"), "onu/detected-serial-number") == [A]
    controller.edit(v_ani())
    assert texts(controller.next_notification("onu-presence-state-change", "intended"), "v-ani-ref") == ["onu"]
    controller.edit(interface("onu", operation="delete"))
    controller.next_notification("onu-presence-state-change", "without-v-ani")
    controller.next_notification("onu-presence-state-change", "no-v-ani-known")


@pytest.mark.parametrize("standard", ["g-pon", "xgs-pon"])
def test_state_follows_the_light(olt, standard):
    controller = served(olt, standard)
    lab = controller.lab
    assert abs(int(texts(controller.state("onu"), "onu-fiber-distance")[0]) - 10_000) < 150

    def levels():
        hardware = controller.read(HARDWARE)
        (rssi,) = hardware.xpath("//*[*[local-name()='v-ani-ref']]/*[local-name()='rssi']/text()")
        return int(rssi) / 10, float(texts(hardware, "receive")[0])

    before = levels()
    lab.do("attenuate", onu=A, db=2)
    lab.run("2s")
    assert levels() == pytest.approx([level - 2 for level in before], abs=0.2)

    controller.create_subscription()
    lab.do("cut", onu=A)
    assert texts(controller.next_notification("defect-state-change"), "defect/*")[:2] == ["lobi", "raised"]
    lab.run("1s")
    state = controller.state("onu")
    assert texts(state, "active-defects") == ["lobi"] and texts(state, "oper-status") == ["down"]
    assert texts(state, "onu-presence-state") == ["onu-not-present-with-v-ani"]
    assert texts(controller.state("onu.untagged"), "oper-status") == ["lower-layer-down"]
    lab.do("repair", onu=A)
    assert texts(controller.next_notification("defect-state-change"), "defect/*")[:2] == ["lobi", "cleared"]
    await_service(lab)
    lab.do("power_off", onu=A)
    controller.next_notification("defect-state-change", "dgi")


def test_running_is_applied_again_after_a_reboot(olt):
    controller = served(olt)
    controller.lab.do("reboot_olt", duration="10s")
    with controller.refusing("resource-denied", "restarting"):
        controller.edit(v_ani("other", B))
    await_service(controller.lab)
    assert crossing(controller.lab) == [S7_C100]


def test_running_is_applied_again_after_a_reset_of_the_lab(olt):
    lab = served(olt).lab
    lab._calls.submit(lab._session.reset()).result()
    await_service(lab)
    assert crossing(lab) == [S7_C100]


def test_only_the_difference_is_applied(olt):
    controller = served(olt)
    lab = controller.lab
    omci = len(lab.events("omci", onu=A))
    whole = channels() + v_ani(onu_id=9) + olt_side(s_vlan=8) + onu_side()
    controller.copy_config(f"<source>{config(whole)}</source>", "running")
    assert crossing(lab) == ["88a8000881000064"]
    assert len(lab.events("omci", onu=A)) == omci and len(lab.events("in_service", onu=A)) == 1

    controller.edit(olt_side(vlan=200, s_vlan=8, alloc_id=2000, gem_port=2001), onu_side(vlan=200))
    await_service(lab)
    assert crossing(lab) == ["88a80008810000c8"]
    assert lab.do("services", onu=A)["dangling"] == [] and len(lab.events("in_service", onu=A)) == 1
    assert texts(controller.read("<xpongemtcont-state/>"), "actual-alloc-id") == ["2000"]


def test_a_refused_edit_changes_nothing(olt):
    controller = served(olt, "g-pon", alloc_id=300, gem_port=300)
    greedy = bearers("traffic-descriptor-profile", name="all", fixed_bandwidth=2 * 10**9, maximum_bandwidth=2 * 10**9)
    greedy += bearers("tcont", name="big", interface_reference="two", traffic_descriptor_profile_ref="all")
    harmless = forwarder("onu", operation="delete") + v_ani("two", B)
    for parts, tag, message in [
        (v_ani("two", A), "operation-failed", f"serial number {A} belongs to the v-ANI 'onu'"),
        (v_ani("two", B, onu_id=9), "operation-failed", "ONU-ID 9 belongs"),
        (olt_side("two", alloc_id=300), "operation-failed", "Alloc-ID 300 belongs"),
        (olt_side("two", gem_port=300), "operation-failed", "GEM port 300 belongs"),
        (v_ani("two", B, onu_id=900), "invalid-value", "allowed: 0 to 253"),
        (olt_side("two", alloc_id=5), "invalid-value", "allowed: 256 to 4095"),
        (greedy + v_ani(onu_id=10), "resource-denied", "exceed the upstream"),
        (interface("part", operation="delete"), "data-missing", "no interface 'part'"),
        (v_ani("two", B, partition="group"), "operation-failed", "is no channel-partition"),
    ]:
        with controller.refusing(tag, message):
            controller.edit(harmless, parts)
    assert crossing(controller.lab) == [S7_C100]
    assert not controller.lab.events("deactivated") and controller.lab.onu(B)["onu_id"] is None
    controller.edit(v_ani("loose", A, partition=None), v_ani("two", B, onu_id=9), v_ani(onu_id=10))
    controller.lab.expect(onu=B, in_service=True, onu_id=9, within="10s")
    await_service(controller.lab)


def test_two_vlans_of_a_uni_and_two_onus_share_a_forwarder(olt):
    controller = served(olt)
    lab = controller.lab
    controller.edit(
        bearers("tcont", name="voice", interface_reference="onu"),
        bearers("gemport", name="voice", interface="onu.line", tcont_ref="voice", traffic_class=5, gemport_id=2005),
        sub_interface("tagged", "onu.uni", [35], ingress=(1, [300])),
        sub_interface("user300", "onu.line", [300], ingress=(1,), egress=(0, [300])),
        sub_interface("shared", "uplink", [50], ingress=(1,), egress=(0, [50])),
        v_ani("two", B),
        olt_side("two", vlan=101),
        onu_side("two", vlan=102),
        sub_interface("user102", "two.line", [102], ingress=(1,), egress=(0, [102])),
        forwarder("n-to-1", "shared", "user300", "user102"),
    )
    await_service(lab, B)
    await_service(lab, A)
    assert (crossing(lab), crossing(lab, vlan=35, priority=6), crossing(lab, B)) == (
        [S7_C100],
        ["8100c032"],
        ["81000032"],
    )
    assert (crossing(lab, A, down="8100c032"), crossing(lab, B, down="8100c032")) == (["8100c023"], [""])
    assert "2005" in str(lab.do("trace", onu=A, vlan=35, priority=6))


@pytest.mark.parametrize(("standard", "key"), [("xgs-pon", "registration_id"), ("g-pon", "password")])
def test_an_onu_is_found_by_its_registration_id(olt, standard, key):
    controller = olt(standard, [{"serial": A, key: "sesame"}, {"serial": B, key: "other"}])
    lab = controller.lab
    wanted = v_ani(serial=None, onu_id=3, expected_registration_id=b"sesame".hex())
    controller.edit(channels(standard, method="registration-id"), wanted, olt_side(), onu_side())
    await_service(lab)
    lab.run("3s")
    assert lab.onu(A)["onu_id"] == 3 and crossing(lab) == [S7_C100]
    assert not lab.events("in_service", onu=B) and len(lab.events("deactivated", onu=B)) == 1
    assert any(text.startswith(b"other".hex()) for text in texts(controller.state("ct1"), "detected-registration-id"))

    controller.create_subscription()
    controller.edit(
        channels(standard, method="as-per-v-ani-expected"), v_ani("two", B, expected_registration_id="00ff")
    )
    controller.next_notification("onu-presence-state-change", "v-ani-known-and-o5-failed-undefined")
    controller.edit(v_ani("two", B, expected_registration_id=b"other".hex()))
    lab.expect(onu=B, in_service=True, within="10s")


def test_a_termination_finds_its_port_and_turns_it_off(pon, connect):
    ports = [{"standard": "xgs-pon", "onus": [{"serial": serial}]} for serial in (A, B)]
    controller = connect(pon({"ports": ports}, netconf=True, speed=10))
    lab = controller.lab
    controller.edit(channels(position=2), v_ani(serial=B), channels("g-pon", suffix="g"))
    lab.expect(onu=B, in_service=True, within="10s")
    assert texts(controller.state("ct1g"), "oper-status") == ["not-present"]
    controller.edit(interface("ct1", enabled="false"))
    lab.do("reboot_olt")
    lab.run("3s")
    assert [port["enabled"] for port in lab.ports()] == [True, False]
    controller.edit(interface("ct1", enabled="true"))
    lab.expect(onu=B, in_service=True, within="10s")
    controller.edit(interface("onu", enabled="false"))
    lab.expect(onu=B, in_service=False, within="1s")


def tune(controller, termination):
    request = xml(
        "v-ani", xml("in-service-onu-tune-request", target_channel_termination_ref=termination), module="xponvani"
    )
    action = xml("action", interface("onu", None, request), module="urn:ietf:params:xml:ns:yang:1")
    reply = etree.fromstring(controller.dispatch(etree.fromstring(action)).xml.encode())
    return texts(reply, "onu-tune-request-status")[0]


def test_twdm_handover_and_protection(olt):
    controller = olt("ng-pon2", [{"serial": A, "channel": 3, "tuning_class": 1}, {"serial": B, "channel": 4}])
    lab = controller.lab
    controller.create_subscription()
    pairs = {"preferred_channel_pair": "pair1", "protection_channel_pair": "pair2"}
    controller.edit(channels("ng-pon2", 4), v_ani(**pairs), olt_side(), onu_side())
    assert texts(controller.next_notification("onu-presence-state-change", B), "interface/name") == ["ct4"]
    lab.expect(onu=A, in_service=True, channel=1, within="10s")
    await_service(lab)

    assert tune(controller, "ct4") == "request-being-processed"
    assert texts(controller.next_notification("onu-presence-state-change", "<name>ct4"), "v-ani-ref") == ["onu"]
    lab.run("100ms")
    state = controller.state("onu")
    assert texts(state, "onu-present-on-this-channel-pair") == ["pair4"]
    assert texts(state, "wl-protecting-ct-announced-to-onu") == ["ct2"]

    lab.do("fail_channel", port=0, channel=1)
    assert tune(controller, "ct1") == tune(controller, "uplink") == "request-rejected"
    lab.do("fail_channel", port=0, channel=4)
    lab.expect(onu=A, in_service=True, channel=2, within="1s")
    lab.run("100ms")
    assert crossing(lab) == [S7_C100]
    assert not texts(controller.state("onu"), "onu-wl-protected")  # channel 3 works, but is not the v-ANI's
    assert texts(controller.state("ct4"), "active-defects")[-1] == "tf-ct"
    controller.edit(interface("ct2", enabled="false"))
    lab.expect(onu=A, in_service=True, channel=3, within="2s")


def test_a_point_to_point_onu_comes_into_service_without_bearers(olt):
    controller = olt("ptp-wdm", [{"serial": A}])
    controller.edit(channels("ptp-wdm", 4), v_ani())
    controller.lab.expect(onu=A, in_service=True, within="30s")
    assert texts(controller.state("onu"), "oper-status") == ["up"]
    with controller.refusing("invalid-value", "no T-CONTs"):
        controller.edit(olt_side())


def test_the_guides_script_prints_what_the_guide_shows(capsys, monkeypatch):
    monkeypatch.delenv("PONEMU_PASSWORD", raising=False)
    root = Path(__file__).parents[3]
    runpy.run_path(str(root / "examples/netconf_service.py"))
    assert f"netconf_service.py\n{capsys.readouterr().out}```" in (root / "docs/how-to/netconf.md").read_text()


async def test_the_command_line_shows_what_was_configured_and_changes_none_of_it(olt):
    controller = olt(telnet=True)
    controller.edit(channels(), v_ani(), olt_side(), onu_side())
    await_service(controller.lab)
    addresses = controller.lab.addresses
    async with dial(parse_address(addresses["telnet"], "telnet")) as client:
        await client.log_in(addresses["password"])
        shown = facts(await client.run("scroll", "enable", "config", f"display ont info by-sn {A}"))
        assert (shown["Run state"], shown["Description"]) == ("online", "onu")
        assert B[4:] in await client.run("display ont autofind all")
        index, vlan, *_, user_vlan, _, _, state = (await client.run("display service-port all | include gpon")).split()
        assert (vlan, user_vlan, state) == ("7", "100", "up")
        assert "other management software" in (await client.run(f"undo service-port {index}")).lower()
        controller.edit(forwarder("onu", operation="delete"))
        assert "No service virtual port" in await client.run("display service-port all")
