"""The requests that controllers ship, and the modules themselves as the judge of what we send."""

import shutil
import subprocess

import pytest
from lxml import etree
from support.netconf import IF, await_service, channels, config, crossing, interface, texts, v_ani, xml

Modules = pytest.importorskip("ponemu.api.netconf.store.yang").Modules

every_validator = pytest.mark.parametrize("generation", [None, "yang-current", "yang-2021"])


@pytest.fixture
def start(olt, shared):
    def start(generation, standard="g-pon", serial="PONE00000001"):
        yang = generation and shared / "netconf" / generation
        controller = olt(standard, [{"serial": serial, "distance_km": 10}], ports=2, yang=yang)

        def send(pattern):
            files = sorted((shared / "netconf/requests").glob(pattern))
            assert files
            for file in files:
                text = file.read_text().replace("obbaa-vproxy", "not-allowed.invalid")
                controller.edit_config(etree.fromstring(text.encode()), target="running")

        return controller, send

    return start


@every_validator
def test_obbaa_end_to_end(start, generation):
    controller, send = start(generation, serial="PTIN9170818F")
    send("obbaa-end-to-end/2*")
    if generation == "yang-current":
        with controller.refusing("unknown-element"):
            send("obbaa-end-to-end/3*")
    else:
        send("obbaa-end-to-end/3*")
        controller.lab.expect(event="discarded", **{"with": {"cause": "host-not-allowed"}}, within="1s")
    send("obbaa-end-to-end/9*")
    await_service(controller.lab, "PTIN9170818F")
    assert crossing(controller.lab, "PTIN9170818F") == ["8100012c81000073"]
    assert crossing(controller.lab, "PTIN9170818F", down="88a8a12c8100a073") == [""]


@every_validator
def test_broadcom(start, generation):
    controller, send = start(generation, serial="BRCM12345678")
    controller.create_subscription()
    send("broadcom-2020/1*")
    controller.next_notification("onu-presence-state-change", "no-v-ani-known")
    send("broadcom-2020/[23]*")
    controller.next_notification("onu-presence-state-change", "on-intended-channel-termination")
    await_service(controller.lab, "BRCM12345678")
    with controller.refusing("data-missing"):
        send("broadcom-2020/delete*")
    assert crossing(controller.lab, "BRCM12345678") == ["88a802588100000a"]
    assert crossing(controller.lab, "BRCM12345678", down="88a802588100000a") == [""]


@every_validator
def test_obcas(start, generation):
    controller, send = start(generation, serial="ABCD12345678")
    send("obcas-one-onu/2*")
    if generation == "yang-current":
        with controller.refusing("unknown-namespace"):
            send("obcas-one-onu/4*")
        return
    send("obcas-one-onu/4*")
    await_service(controller.lab, "ABCD12345678")
    (service,) = controller.lab.do("services", onu="ABCD12345678")["services"]
    assert (service["alloc_id"], service["gem_ports"]) == (256, [263])
    assert texts(controller.state("CT_2"), "oper-status") == ["up"]


@every_validator
def test_obbaa_one_to_one_is_stored_and_its_wrong_request_refused(start, generation):
    controller, send = start(generation, "xgs-pon")
    send("obbaa-1-to-1/*")
    with controller.refusing("unknown-namespace"):
        send("obbaa-test-wrong/*")
    stored = controller.get_config("running").data_ele
    assert len(texts(stored, "gemport")) == 8
    before = controller.running()
    stored.tag = stored.tag.replace("data", "config")
    controller.copy_config(f"<source>{etree.tostring(stored, encoding='unicode')}</source>", "running")
    assert controller.running() == before


@pytest.mark.parametrize("generation", ["yang-current", pytest.param("yang-2021", marks=pytest.mark.campaign)])
def test_state_and_notifications_pass_yanglint(start, shared, generation, tmp_path):
    if not shutil.which("yanglint"):
        pytest.skip("needs yanglint")
    folder = shared / "netconf" / generation
    modules = Modules(str(folder))
    assert not modules.left_out
    controller, send = start(generation, serial="BRCM12345678")
    controller.create_subscription()
    send("broadcom-2020/[123]*")
    controller.edit(v_ani("spare", "PONE00000009", partition="CG_2.CPart_1"))
    notifications = [
        controller.next_notification("netconf-config-change"),
        controller.next_notification("onu-presence-state-change", "intended"),
    ]
    await_service(controller.lab, "BRCM12345678")
    readings = [controller.get().data_ele]
    if generation == "yang-current":
        controller.edit(
            v_ani("vAni_ont1", None, partition=None, notifiable_defect="d:lobi"),
            interface("CT_1", None, xml("channel-termination", module="xpon", notifiable_defect="d:los")),
        )
    controller.lab.do("cut", onu="BRCM12345678")
    if generation == "yang-current":
        notifications += [controller.next_notification("defect-state-change") for _ in range(2)]
    controller.lab.expect(onu="BRCM12345678", in_service=False, within="5s")
    readings.append(controller.get().data_ele)
    assert texts(readings[0], "rssi") and texts(readings[1], "active-defects")

    used = [module for module in modules.modules if not Modules._is_built_in(module.source)]
    command = ["yanglint", "-y", "-p", folder]
    command += [f"-F{module.source.name}:{','.join(module.features)}" for module in used]
    command += [next(folder.glob(f"{module.source.name}@*")) for module in used]

    def lint(elements, *options):
        file = tmp_path / "subject.xml"
        file.write_bytes(b"".join(map(etree.tostring, elements)))
        result = subprocess.run([*command, *options, file], capture_output=True, text=True)
        errors = [line for line in result.stderr.splitlines() if "libyang warn" not in line]
        assert result.returncode == 0 and not errors, "\n".join(errors)

    for reading in readings:
        lint(reading, "-t", "get")
        of_the_pon = [tree for tree in reading if not tree.tag.endswith(("}modules-state", "}netconf-state"))]
        lint(of_the_pon, "-t", "data", "--present")
    (tmp_path / "subject.xml").rename(tmp_path / "state.xml")
    for notification in notifications:
        lint(notification[1:], "-t", "notif", "-O", tmp_path / "state.xml")


def test_modules_are_announced_and_handed_out(start, shared):
    controller, _ = start("yang-current")
    assert any("yang-library:1.0?revision=" in capability for capability in controller.server_capabilities)
    library = "urn:ietf:params:xml:ns:yang:ietf-yang-library"
    xpon = controller.read(xml("modules-state", xml("module", name="bbf-xpon"), module=library))
    assert "pon-pools" in texts(xpon, "feature") and "bbf-xpon-base" in texts(xpon, "submodule/name")
    text = next((shared / "netconf/yang-current").glob("bbf-xpon-base@*")).read_text()
    assert controller.get_schema("bbf-xpon-base").data == text
    with controller.refusing("invalid-value"):
        controller.get_schema("../secret")


def test_modules_judge_what_is_only_stored(start):
    controller, _ = start("yang-current", "xgs-pon")
    controller.edit(channels())
    with controller.refusing("invalid-value") as caught:
        controller.edit(interface("group", None, xml("channel-group", module="xpon", polling_period="often")))
    assert caught.value.path.endswith("[ietf-interfaces:name='group']/bbf-xpon:channel-group/bbf-xpon:polling-period")
    controller.edit(interface("uplink", description="x"))
    controller.edit(
        interface("uplink", None, xml("description", operation="delete"), xml("enabled", operation="remove"))
    )
    assert "description" not in controller.running()
    with controller.refusing("operation-failed", "serial number PONE00000001 belongs"):
        controller.edit(v_ani("one"), v_ani("other"))
    assert controller.validate(etree.fromstring(config(xml("interfaces", module=IF)))).ok
