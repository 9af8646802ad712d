"""The dialect's commands give real orders, and show what was really measured."""

import pytest
from support.operators import ADD_NEW, FAR, NEAR, NEW, SERVICE_PORT, facts, network, operated

from ponemu.api.command_line.smartax.commands import SMARTAX

BOARD = "interface gpon 0/1"


@pytest.fixture
async def olt():
    async with operated() as olt:
        yield olt


async def test_an_onu_goes_from_autofind_to_a_frame_at_the_nni_and_back(olt):
    found = await olt.run("display ont autofind all")
    assert facts(found)["Ont SN"] == "504F4E4500000003 (PONE-00000003)"
    assert found.endswith("   The number of GPON autofind ONT is 1")
    assert (await olt.run(BOARD, ADD_NEW)).endswith("success: 1\n  PortID :0, ONTID :2")
    assert await olt.run("ont port native-vlan 0 2 eth 1 vlan 10 priority 3") == ""
    assert await olt.run("quit", SERVICE_PORT) == ""
    assert "Total : 1  (Up/Down :    0/1)" in await olt.run("display service-port all")
    await olt.wait()
    assert "Total : 1  (Up/Down :    1/0)" in await olt.run("display service-port port 0/1/0 ont 2")
    await olt.do("inject", onu=NEW)
    (frame,) = (await olt.do("frames"))["frames"]
    assert frame["hex"][24:32] == "81006064"  # priority 3, VLAN 100

    assert "has some service virtual ports" in await olt.run(BOARD, "ont delete 0 2")
    assert (await olt.client.type("quit\rundo service-port port 0/1/0 ont 2\r", until=r"\[n\]:")).endswith("[n]:")
    assert "ports: 1, failed: 0" in await olt.run("y")
    assert await olt.run(BOARD, "ont delete 0 2") == "  Number of ONTs that can be deleted: 1, success: 1"
    await olt.wait()
    assert facts(await olt.run("display ont autofind 0"))["F/S/P"] == "0/1/0"
    assert not olt.server.session.onu(NEW)["in_service"]


async def test_a_cut_and_a_power_loss_have_different_causes(olt):
    await olt.do("cut", onu=NEAR)
    await olt.do("power_off", onu=FAR)
    cut = facts(await olt.run(f"display ont info by-sn {NEAR}"))
    unplugged = facts(await olt.run("display ont info 0 1 0 1"))
    assert (cut["Run state"], cut["Last down cause"], cut["Last dying gasp time"]) == ("offline", "LOSi/LOBi", "-")
    assert (unplugged["Last down cause"], unplugged["ONT distance(m)"]) == ("dying-gasp", "-")
    assert unplugged["Last dying gasp time"] == unplugged["Last down time"] != "-"
    assert int(unplugged["ONT last distance(m)"]) == pytest.approx(12000, abs=150)


async def test_a_bend_moves_both_received_powers(olt):
    await olt.run(BOARD)
    output = await olt.run("display ont optical-info 0 0")
    assert len(output.splitlines()) == 29 + 2
    before = facts(output)
    assert float(before["Rx optical power(dBm)"]) == pytest.approx(olt.server.session.onu(NEAR)["onu_rx_dbm"], abs=0.02)
    await olt.do("attenuate", onu=NEAR, db=3)
    after = facts(await olt.run("display ont optical-info 0 0"))
    for name in ("Rx optical power(dBm)", "OLT Rx ONT optical power(dBm)"):
        assert float(before[name]) - float(after[name]) == pytest.approx(3, abs=0.02)


async def test_the_table_keeps_its_columns(olt):
    lines = (await olt.run(BOARD, "ont deactivate 0 1", "display ont info 0 all")).splitlines()
    assert lines[4:6] == [
        "  0/ 1/0    0  504F4E4500000001  active      online   normal   match    no",
        "  0/ 1/0    1  504F4E4500000002  deactive    offline  initial  initial  no",
    ]
    assert lines[9] == "  0/ 1/0       0   ONT_NO_DESCRIPTION"
    assert lines[-2] == "  In port 0/ 1/0, the total of ONTs are: 2, online: 1"


async def test_reset_and_deactivation_reach_the_onu(olt):
    await olt.run(BOARD, "undo interactive", "ont reset 0 0", "ont deactivate 0 1")
    await olt.wait("10s")
    assert [facts(await olt.run(f"display ont info 0 {ont}"))["Last down cause"] for ont in (0, 1)] == [
        "reset",
        "deactivated",
    ]
    assert [olt.server.session.onu(serial)["in_service"] for serial in (NEAR, FAR)] == [True, False]
    await olt.run("ont activate 0 1")
    await olt.wait()
    assert olt.server.session.onu(FAR)["in_service"]


async def test_refusals_have_the_words_that_scripts_look_for():
    plan = network(
        line_profiles=[{"id": 10, "name": "gold"}], service_profiles=[{"id": 20, "name": "hgu"}], vlans=[100]
    )
    steps = [
        ("display service-port all", "No service virtual port can be operated"),
        ("interface gpon 0/9", "The board does not exist"),
        (BOARD, None),
        (ADD_NEW.replace("03 omci", "01 omci"), "SN already exists"),
        (ADD_NEW.replace("add 0", "add 0 1"), "The ONT ID has already existed"),
        (ADD_NEW.replace("id 10", "id 11"), "The line profile does not exist"),
        (ADD_NEW.replace("id 20", "name other"), "The service profile does not exist"),
        ("ont delete 0 2", "The ONT does not exist"),
        ("port 0 ont-auto-find enable", "Make configuration repeatedly"),
        (ADD_NEW.replace("id 10", "name gold"), None),
        ("ont reset 0 2", "The ONT is not online"),
        ("display ont optical-info 0 2", "The ONT is not online"),
        ("display ont autofind all", "The automatically found ONTs do not exist"),
        ("quit", None),
        (SERVICE_PORT.replace("vlan 100", "vlan 101"), "VLAN does not exist"),
        (SERVICE_PORT, None),
        (SERVICE_PORT, "Service virtual port has existed already\n  Conflicted service virtual port index: 0"),
        ("undo service-port 5", "No service virtual port can be operated"),
    ]
    async with operated(plan) as olt:
        for command, failure in steps:
            output = await olt.run(command)
            assert output == f"  Failure: {failure}" if failure else "Failure" not in output, command
        assert await olt.run("display ont info by-sn PONE-000000FF") == "  The required ONT does not exist"


async def test_the_configuration_that_is_shown_can_be_typed_into_another_olt(olt):
    await olt.run(BOARD, f'{ADD_NEW} desc "Mill Lane #3, Ærø?"', "ont port native-vlan 0 2 eth 1 vlan 10")
    await olt.run("ont alarm-profile 0 2 profile-id 4", "ont deactivate 0 2", "quit", "sysname north")
    await olt.run(f"{SERVICE_PORT} inbound traffic-table index 1 outbound traffic-table index 2")
    shown = await olt.run("display current-configuration")
    assert 'desc "Mill Lane #3, Ærø?"' in shown
    async with operated() as other:
        for line in shown.splitlines():
            if line.startswith(" service-port"):
                await other.run("quit")
            await other.run(line)
        assert await other.run("display current-configuration") == shown


@pytest.mark.parametrize("description", ["MA5608T#", "x MA5608T(config)# y", "mill>", "go? (y/n)[n]:", "---- More ("])
async def test_a_description_cannot_pass_for_a_prompt(olt, description):
    await olt.run(BOARD, f'ont modify 0 0 desc "{description}"')
    assert olt.server.roster.records()[0].description == description
    for command in ("ont info 0 0", "ont info 0 all", "ont info summary 0", "current-configuration | exclude sysname"):
        output = await olt.run(f"display {command}")
        assert description not in output


async def test_an_onus_texts_cannot_steer_the_terminal(olt):
    onu = olt.server.roster.onu(olt.server.roster.records()[0])
    onu.omci.mib.set(257, 0, equipment_id=b"\x1b[2J\r\nMA5608T#")
    assert facts(await olt.run(BOARD, "display ont version 0 0"))["Equipment-ID"] == "_[2J__MA5608T_"


async def test_every_form_of_every_command_has_a_handler_that_takes_it():
    samples = {"board": "0/1", "pon": "0/1/0", "place": "0", "serial": NEAR, "switch": "off", "lines": "512"}
    samples |= {"frame": "0", "port": "0", "ont": "0", "name": "olt"}
    async with operated() as olt:
        await olt.run("undo interactive")
        for mode, way_in in (("config", ["config"]), ("board", ["config", BOARD])):
            for form in SMARTAX.grammars[mode].candidates([]):
                line = " ".join(samples.get(one.name, "1") if one.parameter else one.name for one in form.rest)
                if line not in ("interactive", "ont delete 0 0"):
                    assert "%" not in await olt.run("return", *way_in, line), line
