"""An independent tool reads our capture."""

import json
import subprocess
import sys

import pytest

NETWORK = """
ports: [{standard: %s, onus: [{serial: PONE00000001}]}]
scenario: [{at: 2s, do: provision, onu: PONE00000001, customer_vlan: 45, vlan: 123}]
"""


def run(module, *arguments):
    command = [sys.executable, "-c", f"from {module} import main; main()", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, check=True, text=True).stdout


@pytest.mark.parametrize("standard", ["g-pon", "xgs-pon"])
def test_omcipcap_finds_the_vlan_rule_and_no_failed_command(standard, tmp_path):
    pytest.importorskip("omci.cli", reason="needs omcipcap")
    network, capture = tmp_path / "network.yaml", tmp_path / "run.pcapng"
    network.write_text(NETWORK % standard)
    run("ponemu.tools.cli.main", "run", network, "--pcap", capture)
    summary = json.loads(run("omci.cli", "check", capture, "-j"))["summary"]
    assert summary["resp_fail_count"] == summary["transaction_id_duplicate_count"] == 0
    (table,) = json.loads(run("omci.cli", "vlan-tbl", capture, "-j"))
    rules = [
        (rule["data"]["f_in_vid"], rule["data"]["t_tags_rem"], rule["data"]["t_in_vid"]) for rule in table["rules"]
    ]
    assert (table["assoc_ptr"], rules) == (0x101, [(45, 1, 123)])
