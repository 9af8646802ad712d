import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from ponemu.lab.config.shipped import KINDS, shipped
from ponemu.tools.cli.main import COMMANDS
from ponemu.tools.cli.table import MAX_ROWS, onu_table


def test_help_lists_every_command_and_imports_no_library():
    script = "import sys; from ponemu.tools.cli.main import main; main(['--help']); print(*sys.modules)"
    words = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert set(COMMANDS) <= set(words)
    assert not {"typer", "pydantic", "construct", "yaml", "rich", "asyncio"} & set(words)


def test_version_and_mistakes(ponemu):
    assert ponemu("--version").out.startswith("ponemu 0.")
    status, out, err = ponemu("confgis")
    assert (status, out) == (2, "")
    assert "did you mean configs?" in err
    assert ponemu("configs", "--nonsense").status == 2
    assert ponemu("configs", "-h").out.startswith("Usage: ponemu configs")


def test_a_closed_pipe_ends_it_quietly():
    reading, writing = os.pipe()
    os.close(reading)
    command = [sys.executable, "-m", "ponemu.tools.cli.main", "configs"]
    ended = subprocess.run(command, stdout=writing, stderr=subprocess.PIPE, check=False)
    os.close(writing)
    assert (ended.returncode, ended.stderr) == (141, b"")


def test_configs_lists_every_shipped_file(ponemu):
    listed = json.loads(ponemu("configs", "--json").out)
    assert [(one["kind"], one["name"]) for one in listed] == [(kind, name) for kind in KINDS for name in shipped(kind)]
    assert all(one["summary"] for one in listed)
    assert "demo" in ponemu("configs", "networks").out
    assert "demo" not in ponemu("configs", "profiles").out


def test_configs_prints_and_copies_but_keeps_an_edited_copy(ponemu):
    demo = shipped("networks")["demo"].read_text(encoding="utf-8")
    assert ponemu("configs", "networks/demo").out == demo
    assert ponemu("configs", "demo", "-o", "mine.yaml").status == ponemu("configs", "-o", "all").status == 0
    assert Path("mine.yaml").read_text() == Path("all/networks/demo.yaml").read_text() == demo
    Path("all/networks/demo.yaml").write_text("edited")
    assert ponemu("configs", "-o", "all").status == 2
    assert Path("all/networks/demo.yaml").read_text() == "edited"
    assert "did you mean demo?" in ponemu("configs", "dmeo").err


def onu(number, why=None):
    absent = dict.fromkeys(("channel", "power_mode", "tx_offset_ghz"))
    light = {"distance_km": 10.0, "tx_dbm": 2.0, "olt_rx_dbm": -20.0, "onu_rx_dbm": -18.0}
    named = {"port": number // 128, "serial": f"OPEN{number:08X}", "onu_id": number % 128}
    status = {"state": "O1" if why else "O5", "why": why, "mib_synced": not why, "mib_instances": 90, "alarms": []}
    return absent | light | named | status


def test_the_table_leaves_out_empty_columns_and_escapes_the_wire():
    assert onu_table([onu(1), onu(2, "says \x1b[2J")]).splitlines() == [
        "Port  Serial        ONU-ID  State     km  Tx dBm  OLT rx  ONU rx  MIB        Why not in service",
        "   0  OPEN00000001       1  O5     10.00     2.0   -20.0   -18.0  90 synced  -",
        "   0  OPEN00000002       2  O1     10.00     2.0   -20.0   -18.0  -          says \\x1b[2J",
    ]


def test_a_large_table_shows_ports_and_trouble():
    onus = [onu(number, "no light" if number == 300 else None) for number in range(4 * MAX_ROWS)]
    table = onu_table(onus)
    assert len(table.splitlines()) < 20
    assert "127 O5, 1 O1" in table
    assert "OPEN0000012C" in table
    assert len(onu_table(onus, every_row=True).splitlines()) == len(onus) + 1


@pytest.mark.parametrize("name", ["run", "olt", "onu", "configs"])
def test_every_option_and_command_is_documented(ponemu, name):
    docs = (Path(__file__).parents[3] / "docs" / "reference" / "commands.md").read_text(encoding="utf-8")
    options = set(re.findall(r"--[a-z]+", ponemu(name, "--help").out)) - {"--output"}  # the page uses -o
    assert [word for word in (*options, *(f"`{command}`" for command in COMMANDS)) if word not in docs] == []
