"""ponemu never reads an inventory; management software does. So today's fleet must write what version 1 wrote."""

import json
from pathlib import Path

import pytest
from compat.comparison import breaks
from compat.running import ponemu_process
from support.namespaces import isolated

STORED = json.loads(Path(__file__).with_name("inventory.json").read_text())


@pytest.mark.campaign
@isolated
def test_the_inventory_has_all_that_it_had(tmp_path):
    network, inventory = tmp_path / "fl.yaml", tmp_path / "inventory.json"
    network.write_text("ports: [{standard: xgs-pon, onus: [{count: 2}]}]")
    listeners = ["--http", "127.0.0.1:21000", "--omci-udp", "127.0.0.1:22000"]
    with ponemu_process("fleet", network, "--olts", 2, *listeners, "--inventory", inventory, "--json") as process:
        assert any(json.loads(line)["state"] == "up" for line in process.stdout)
        written = json.loads(inventory.read_text())
    assert breaks(lasting(STORED), lasting(written)) == []


def lasting(inventory):
    """Keep only the type of the values that differ from run to run."""
    olts = {olt["index"]: olt | {key: type(olt[key]) for key in ("node_id", "pid")} for olt in inventory["olts"]}
    return inventory | {"olts": olts, "revision": type(inventory["revision"]), "network": type(inventory["network"])}
