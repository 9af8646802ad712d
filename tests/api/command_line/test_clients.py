"""Other people's clients, unmodified."""

import asyncio
import warnings

import pytest
from support.operators import ADD_NEW, FAR, SERVICE_PORT, network

from ponemu.lab.addresses import parse_address

asyncssh = pytest.importorskip("asyncssh")
netmiko = pytest.importorskip("netmiko")


@pytest.fixture
def lab(pon):
    return pon(network(), ssh=True, telnet=True, snmp=True)


def place(lab, listener):
    return parse_address(lab.addresses[listener], listener)


def connect(lab, device_type, listener):
    host, port = place(lab, listener)
    login = {"username": "admin", "password": lab.addresses["password"]}
    return netmiko.ConnectHandler(device_type=device_type, host=host, port=port, **login)


def test_netmiko_provisions_and_ntc_templates_parse_every_table(lab):
    with connect(lab, "huawei_smartax", "ssh") as olt:

        def parsed(command):
            return olt.send_command(command, use_textfsm=True, raise_parsing_error=True)

        olt.enable()
        olt.send_config_set(["interface gpon 0/1"], exit_config_mode=False)
        assert parsed("display ont autofind 0")[0]["serial_number"] == "504F4E4500000003 (PONE-00000003)"
        assert parsed(f'{ADD_NEW} desc "Mill Lane"') == [{"onts": "1", "success": "1", "port_id": "0", "ont_id": "2"}]
        olt.send_config_set(["ont deactivate 0 1", "quit", SERVICE_PORT, "interface gpon 0/1"], exit_config_mode=False)
        lab.expect(onu="PONE00000003", mib_synced=True, within="30s")

        rows = parsed("display ont info 0 all")
        assert [(row["run_state"], row["description"]) for row in rows[1:]] == [
            ("offline", "ONT_NO_DESCRIPTION"),
            ("online", "Mill Lane"),
        ]
        assert [row["fsp"] for row in parsed("display ont info 0 1 1 all")] == ["0/ 1/1"]
        summary = parsed("display ont info summary 0/1")
        assert [(row["port"], row["ont_id"], bool(row["rx_power_dbm"])) for row in summary] == [
            ("0/1/0", "0", True),
            ("0/1/0", "1", False),
            ("0/1/0", "2", True),
            ("0/1/1", "0", True),
        ]
        (details,) = parsed("display ont info by-sn 504F4E4500000003")
        assert (details["line_profile_id"], details["service_profile_id"], details["ont_id"]) == ("10", "20", "2")
        assert details["last_up_time"] and details["temperature"]
        assert [row["ont_id"] for row in parsed("display ont optical-info 0 all")] == ["0", "2"]
        assert parsed("display ont port state 0 0 eth-port all")[0]["link_state"] == "up"
        (service_port,) = parsed("display service-port all")
        assert (service_port["vlan_id"], service_port["vlan_access"], service_port["state"]) == ("100", "10", "up")
        assert [row["boardname"] for row in parsed("display board 0")] == ["H801MCUD", "H805GPBD"]
        assert parsed("display version")[0]["product"] == "MA5608T"
        assert parsed("display sysuptime")[0]["day"] == "0"
        assert [row["binding_times"] for row in parsed("display ont-lineprofile gpon all")] == ["3", "1"]
        assert [row["profile_id"] for row in parsed("display ont-srvprofile gpon all")] == ["0", "20"]
        olt.save_config()


def test_netmiko_over_telnet_with_the_model_that_asks(pon):
    with connect(pon(network(model="MA5800-X7"), telnet=True), "huawei_olt_telnet", "telnet") as olt:
        assert "the total of ONTs are: 2, online: 2" in olt.send_command("display ont info 0 all")


async def test_scrapli(lab):
    scrapli = pytest.importorskip("scrapli")
    host, port = place(lab, "ssh")
    login = {"auth_username": "admin", "auth_password": lab.addresses["password"], "auth_strict_key": False}
    async with scrapli.AsyncScrapli(
        host=host, port=port, platform="huawei_smartax", transport="asyncssh", **login
    ) as olt:
        assert not (await olt.send_configs(["interface gpon 0/1", ADD_NEW, "quit"])).failed
        rows = (await olt.send_command("display service-port all")).result
        assert rows.strip() == "Failure: No service virtual port can be operated"
        assert (await olt.send_command("display ont info by-sn 504F4E4500000003")).textfsm_parse_output()[0][
            "ont_id"
        ] == "2"
        assert (await olt.send_command("show version")).failed


def test_jmq_scans_over_telnet_and_snmp(lab, monkeypatch):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        jmq = pytest.importorskip("jmq_olt_huawei")
    host, port = place(lab, "telnet")
    monkeypatch.setattr("telnetlib.TELNET_PORT", port)  # it dials only the default port
    lab.do("power_off", onu=FAR)
    olt = jmq.APIMA56XXT(host, "admin", lab.addresses["password"], "MA5608T", *place(lab, "snmp"), "public", 0.5)
    olt.connect()
    try:
        _, board = asyncio.run(olt.scan_all())
    finally:
        olt.close()
    near, far = board["ports"][0]["onts"]
    assert near["prx"] == pytest.approx(lab.onus()[0]["onu_rx_dbm"], abs=0.02)
    assert (far["sn"], far["run_state"], far["prx"]) == ("504F4E4500000002", "offline", "")


async def test_an_old_ssh_client_runs_one_command(lab):
    old = {"server_host_key_algs": ["ssh-rsa"], "encryption_algs": ["aes128-cbc"]}
    alone = {"known_hosts": None, "client_keys": None, "agent_path": None, "config": None, "username": "admin"}
    async with asyncssh.connect(*place(lab, "ssh"), password=lab.addresses["password"], **alone, **old) as client:
        assert "PRODUCT : MA5608T" in (await client.run("display version")).stdout
    with pytest.raises(asyncssh.PermissionDenied):
        await asyncssh.connect(*place(lab, "ssh"), password="wrong", **alone)
