import asyncio
import json
import subprocess
import sys
from contextlib import asynccontextmanager
from pathlib import Path

import pytest
from support.labs import OpenLab
from support.networks import A, B, network

from ponemu.protocol.errors import ActionError

EXAMPLES = Path(__file__).parents[3] / "examples"
ONU = [sys.executable, "-I", "-S", str(EXAMPLES / "onu.py")]
"""These options keep ponemu and every other package from it."""


def test_it_is_synchronised_by_ponemu_olt(tmp_path):
    lines = (EXAMPLES / "external-onu.yaml").read_text().splitlines(keepends=True)
    (config := tmp_path / "alone.yaml").write_text("".join(line for line in lines if A not in line))
    command = [sys.executable, "-P", "-m", "ponemu.tools.cli.main", "olt", config]
    options = ["--listen", "127.0.0.1:0", "--pace", "fast", "--json"]
    with subprocess.Popen([*command, *options], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as olt:
        address = next(line for line in olt.stderr if line.startswith("listening on")).split()[-1]
        onu = subprocess.run([*ONU, address, "EXMP00000001"], capture_output=True, timeout=60)
        row = json.loads(olt.stdout.read())["onus"][0]
    assert (onu.returncode, onu.stderr, olt.returncode) == (0, b"", 0)
    assert (row["state"], row["mib_synced"], row["mib_instances"], row["alarms"]) == ("O5", True, 6, [])
    assert row["distance_km"] == pytest.approx(12, abs=0.01)


@asynccontextmanager
async def attached(**onu):
    description = network("g-pon", [{"serial": A}, {"serial": B, "external": True, **onu}])
    async with OpenLab(description, listen=("127.0.0.1", 0)) as lab:
        with subprocess.Popen([*ONU, "{}:{}".format(*lab.link.address), B]) as process:
            try:
                assert await lab.await_hosts(60) == []
                await lab.expect(onu=B, state="O5", mib_synced=True, within="2s")
                yield lab
            finally:
                process.kill()


async def test_it_follows_the_olt_through_faults():
    async with attached() as lab:
        await lab.run("70s")
        assert not lab.events("discarded") and not lab.events("alarm", raised=True, side="olt")
        vendor = await lab.do("omci_get", onu=B, class_id=256, instance=0, attributes=["vendor_id"])
        assert vendor["values"] == {"vendor_id": "PONE"}
        await lab.do("omci_set", onu=B, class_id=256, instance=0, values={"administrative_state": 1})
        with pytest.raises(ActionError, match="cannot power_off"):
            await lab.do("power_off", onu=B)
        for fault, lasting, state, remedy in [
            ("cut", "20ms", "O6", "repair"),
            ("cut", "2s", "O1", "repair"),
            ("disable", "1s", "O7", "enable"),
        ]:
            await lab.do(fault, onu=B)
            await lab.run(lasting)
            assert lab.onu(B)["state"] == state
            await lab.do(remedy, onu=B)
            await lab.expect(onu=B, state="O5", mib_synced=True, within="5s")
        assert len(lab.events("mib_uploaded", onu=B)) == 1


async def test_it_attaches_again_after_a_reset_of_the_lab():
    async with attached(distance_km=20) as lab:
        await lab.reset()
        assert await asyncio.wait_for(lab.await_hosts(60), 90) == []
        await lab.expect(onu=B, state="O5", mib_synced=True, within="2s")
