"""The agent, as net-snmp's tools and scapy's decoder see it."""

import asyncio
import os
import random
import shutil
import socket
from contextlib import suppress

import pytest
from scapy.layers.snmp import SNMP
from support.operators import ADD_NEW, FAR, NEAR, NEW, facts, network, operated
from support.served import ANY_PORT

from ponemu.api.server.server import Server
from ponemu.api.snmp.message import parse_request
from ponemu.api.snmp.settings import SnmpSettings
from ponemu.protocol.errors import ConfigError, WireError

XPON = "1.3.6.1.4.1.2011.6.128.1.1"
PON = 4194312192
NO_READING = "2147483647"
GET_SYS_NAME = bytes.fromhex("302602010104067075626c6963a019020107020100020100300e300c06082b060102010105000500")


@pytest.fixture
async def olt(tmp_path):
    if not shutil.which("snmpget"):
        pytest.skip("needs net-snmp's tools")
    with socket.socket(type=socket.SOCK_DGRAM) as traps:
        traps.bind(ANY_PORT)
        traps.setblocking(False)
        settings = SnmpSettings(None, "private", traps.getsockname())
        async with operated(snmp=ANY_PORT, snmp_settings=settings) as olt:

            async def snmp(tool, *arguments, community="public", output="qv"):
                agent = "{}:{}".format(*olt.server.addresses["snmp"])
                process = await asyncio.create_subprocess_exec(
                    *(f"snmp{tool}", "-v2c", "-c", community, "-m", "", "-t", "20", f"-On{output}", agent, *arguments),
                    env=os.environ | {"SNMP_PERSISTENT_DIR": str(tmp_path), "SNMPCONFPATH": str(tmp_path)},
                    stdout=asyncio.subprocess.PIPE,
                    stderr=asyncio.subprocess.STDOUT,
                )
                lines = (await process.communicate())[0].decode().splitlines()
                return [line.strip() for line in lines if not line.startswith("Created directory")]

            olt.snmp = snmp
            olt.traps = traps
            yield olt


async def test_both_kinds_of_walk_see_the_same_objects_in_order(olt):
    walked = await olt.snmp("walk", "1.3", output="")
    bulk = await olt.snmp("bulkwalk", "-Cr500", "1.3", output="")
    assert [line.split()[0] for line in walked] == [line.split()[0] for line in bulk]
    assert "No more variables" in walked[-1]
    for line in (
        ".1.3.6.1.2.1.1.2.0 = OID: .1.3.6.1.4.1.2011.2.248",
        f".1.3.6.1.2.1.2.2.1.1.{PON} = INTEGER: -100655104",
        f'.1.3.6.1.2.1.31.1.1.1.1.{PON + 256} = STRING: "GPON 0/1/1"',
        f".{XPON}.2.21.1.16.{PON} = INTEGER: 2",
        f".{XPON}.2.43.1.3.{PON}.1 = Hex-STRING: 50 4F 4E 45 00 00 00 02",
        f".{XPON}.2.48.1.2.{PON}.1 = Hex-STRING: 50 4F 4E 45 00 00 00 03",
        f".{XPON}.2.62.1.22.{PON}.0.1 = INTEGER: 1",
        f".{XPON}.4.23.1.1.{PON}.0 = Counter64: 0",
    ):
        assert line in walked


async def test_what_is_missing_is_told_apart(olt):
    instance, thing = await olt.snmp("get", f"{XPON}.2.43.1.3.{PON}.99", f"{XPON}.2.99.1")
    assert instance.startswith("No Such Instance") and thing.startswith("No Such Object")
    uptime, *states = await olt.snmp("bulkget", "-Cn1", "-Cr2", "1.3.6.1.2.1.1.3", f"{XPON}.2.46.1.15")
    assert ":" in uptime and states == ["1", "1"]


async def test_readings_follow_the_light_and_a_dark_onu_keeps_its_rows(olt):
    powers = (f"{XPON}.2.51.1.4.{PON}.0", f"{XPON}.2.51.1.6.{PON}.0")
    at_onu, at_olt = map(int, await olt.snmp("get", *powers))
    shown = facts(await olt.run("interface gpon 0/1", "display ont optical-info 0 0"))
    assert at_onu / 100 == pytest.approx(float(shown["Rx optical power(dBm)"]), abs=0.011)
    assert at_olt / 100 - 100 == pytest.approx(float(shown["OLT Rx ONT optical power(dBm)"]), abs=0.011)
    await olt.do("attenuate", onu=NEAR, db=2)
    assert list(map(int, await olt.snmp("get", *powers))) == pytest.approx([at_onu - 200, at_olt - 200], abs=1)

    await olt.do("cut", onu=NEAR)
    await olt.do("power_off", onu=FAR)
    assert await olt.snmp("get", *powers) == [NO_READING, NO_READING]
    assert await olt.snmp("walk", f"{XPON}.2.46.1.24") == ["2", "13", "-1"]
    assert await olt.snmp("walk", f"{XPON}.2.46.1.15") == ["2", "2", "1"]
    assert (await olt.snmp("walk", f"{XPON}.2.46.1.20"))[:2] == ["-1", "-1"]


async def test_a_set_is_whole_or_nothing_and_shows_on_the_command_line(olt):
    deactivate = (f"{XPON}.2.46.1.1.{PON}.0", "i", "2")
    describe = (f"{XPON}.2.43.1.9.{PON}.0", "s")
    assert "noAccess" in "".join(await olt.snmp("set", *deactivate))
    for wrong, status in (
        ((f"{XPON}.2.46.1.15.{PON}.0", "i", "2"), "notWritable"),
        ((f"{XPON}.2.46.1.1.{PON}.1", "s", "2"), "wrongType"),
        ((f"{XPON}.2.46.1.1.{PON}.1", "i", "3"), "wrongValue"),
        ((*describe, "\x1b[2J"), "wrongValue"),
        ((f"{XPON}.2.46.1.1.{PON}.9", "i", "1"), "noCreation"),
    ):
        assert status in "".join(await olt.snmp("set", *deactivate, *wrong, community="private"))
    assert olt.server.session.onu(NEAR)["in_service"]
    reset = (f"{XPON}.2.46.1.2.{PON}.1", "i", "1")
    assert await olt.snmp("set", *deactivate, *describe, "Mill", *reset, community="private") == ["2", '"Mill"', "1"]
    await olt.wait()
    shown = facts(await olt.run("display ont info 0 1 0 0"))
    assert (shown["Control flag"], shown["Description"]) == ("deactivated", "Mill")
    assert (await olt.snmp("walk", f"{XPON}.2.46.1.24"))[:2] == ["8", "9"]
    assert "inconsistentValue" in "".join(
        await olt.snmp("set", f"{XPON}.2.46.1.2.{PON}.0", "i", "1", community="private")
    )


async def test_rows_and_counters_follow_the_other_interfaces(olt):
    assert len(await olt.snmp("walk", f"{XPON}.2.43.1.7")) == 3
    await olt.run("interface gpon 0/1", ADD_NEW)
    await olt.wait()
    await olt.do("provision", onu=NEW, vlan=7)
    await olt.do("inject", onu=NEW, count=3)
    assert await olt.snmp("get", f"{XPON}.2.43.1.7.{PON}.2", f"{XPON}.4.23.1.1.{PON}.2") == ['"line-profile_10"', "3"]
    assert await olt.snmp("get", f"1.3.6.1.2.1.31.1.1.1.6.{PON}") == [str(3 * 128)]


async def test_traps_tell_of_a_ports_last_and_first_onu(olt):
    async def traps():
        await asyncio.sleep(0)
        seen = []
        with suppress(BlockingIOError):
            while True:
                _, kind, index, *_ = SNMP(olt.traps.recv(2000)).PDU.varbindlist
                seen.append((kind.value.val[-1], index.value.val % 2**32))
        return seen

    assert sorted(await traps()) == [("4", PON), ("4", PON + 256)]
    await olt.do("cut", onu=NEAR)
    assert await traps() == []
    await olt.do("cut", port=0)
    await olt.do("repair", port=0)
    await olt.wait()
    assert await traps() == [("3", PON), ("4", PON)]


async def test_only_a_known_community_and_version_are_answered(olt):
    loop = asyncio.get_running_loop()
    with socket.socket(type=socket.SOCK_DGRAM) as manager:
        manager.setblocking(False)
        manager.connect(olt.server.addresses["snmp"])
        other_id = GET_SYS_NAME.replace(b"\x02\x01\x07", b"\x02\x01\x08")
        for datagram in (
            other_id.replace(b"public", b"secret"),
            other_id[:4] + b"\0" + other_id[5:],
            other_id[:-1],
            b"",
        ):
            manager.send(datagram)
        manager.send(GET_SYS_NAME)
        answer = SNMP(await loop.sock_recv(manager, 2000)).PDU
    assert (answer.id.val, answer.varbindlist[0].value.val) == (7, b"MA5608T")


def test_the_parser_raises_nothing_but_wire_errors():
    draw = random.Random(1)
    accepted = 0
    for _ in range(20_000):
        datagram = bytearray(GET_SYS_NAME)
        for _ in range(draw.randint(1, 3)):
            at = draw.randrange(len(datagram))
            datagram[at : at + draw.choice((0, 1, 1, 1, 2))] = draw.randbytes(1)
        with suppress(WireError):
            accepted += bool(parse_request(bytes(datagram)))
    assert 1000 < accepted < 15_000


@pytest.mark.parametrize(
    ("address", "settings", "cause"),
    [
        (("0.0.0.0", 0), SnmpSettings(), "needs --snmp-community"),
        (ANY_PORT, SnmpSettings(write_community="public"), "must differ"),
        (None, SnmpSettings(trap_receiver=("127.0.0.1", 162)), "need --snmp"),
    ],
)
def test_unsafe_or_useless_settings_are_refused(address, settings, cause):
    with pytest.raises(ConfigError, match=cause):
        Server(network(), snmp=address, snmp_settings=settings, allow_unauthenticated=True)
