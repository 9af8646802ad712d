"""Every option that writes a file follows the same rules."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest
from support.served import PONEMU

from ponemu.lab.config.shipped import shipped

STORED = Path(__file__).parents[2] / "compat" / "v1"
NETWORK = "ports: [{standard: g-pon, onus: [{count: 1, profile: kind.yaml}]}]\n"
# Each command lacks its last word, the path, and has the start of what it writes.
WRITERS = {
    "run net.yaml --for 10ms --events": b'{"t": ',
    "run net.yaml --for 1ms --pcap": b"\n\r\r\n",
    "replay finding.json --events": b'{"t": ',
    "budget net.yaml --svg": b"<",
    "budget net.yaml --trace": b"<",
    "fuzz net.yaml --cases 1 --junit": b"<",
    "schema network -o": b"{",
    "dissector -o": b"--",
    "configs demo -o": b"# G-PON",
    "clone capture --onu PONE00000001 -o": b"version: 1",
}


@pytest.fixture(autouse=True)
def files(ponemu):
    Path("net.yaml").write_text(NETWORK)
    Path("kind.yaml").write_text("tconts: 4\n")
    shutil.copy(STORED / "finding-internal.json", "finding.json")
    shutil.copy(STORED / "capture.pcapng", "capture")


def contents():
    return {path.name: path.read_bytes() for path in Path().iterdir()}


@pytest.mark.parametrize(
    "command", [*WRITERS, "serve net.yaml --http :0 --events", "olt net.yaml --listen :0 --pcap", "ctl capture"]
)
def test_a_network_or_profile_is_not_replaced_by_another_kind(ponemu, command):
    before = contents()
    own_kind = {"configs": "net.yaml", "clone": "kind.yaml"}.get(command.split()[0])
    for victim in {"net.yaml", "kind.yaml"} - {own_kind}:
        status, out, err = ponemu(*command.split(), victim)
        assert (status, out) == (2, "")
        assert f"{victim}: holds a" in err or f"{victim}: is the same file as" in err
    assert contents() == before


def test_the_subject_of_the_fuzzer_is_not_replaced_by_its_report(ponemu):
    Path("mine.sh").write_text("exit")
    status, _, err = ponemu("fuzz", "--omci-udp", ":0", "--run", "sh mine.sh", "--junit", "mine.sh")
    assert (status, err) == (2, "--junit mine.sh: is the same file as one that --run names\n")


def test_a_capture_is_not_replaced_by_its_clone(ponemu):
    before = contents()
    assert "is the same file as the capture" in ponemu("clone", "capture", "-o", "./capture").err
    assert contents() == before


@pytest.mark.parametrize("command", WRITERS)
def test_a_dash_is_standard_output_which_then_holds_nothing_else(ponemu, command):
    printed = subprocess.run([*PONEMU, *command.split(), "-"], capture_output=True, check=True).stdout
    assert printed.startswith(WRITERS[command])
    assert not Path("-").exists()
    for _ in range(2):  # its own output may be replaced
        assert ponemu(*command.split(), "clone").status == 0
    assert Path("clone").read_bytes().splitlines()[-1] == printed.splitlines()[-1]


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
@pytest.mark.parametrize("command", WRITERS)
def test_a_full_disk_names_the_file(ponemu, command):
    Path("full").symlink_to("/dev/full")
    status, _, err = ponemu(*command.split(), "full")
    assert status == 2
    assert "full: cannot be written: No space left on device" in err


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
@pytest.mark.parametrize("command", ["configs demo", "schema network", "run net.yaml --for 10ms --events -"])
def test_a_full_standard_output_is_named(command):
    with open("/dev/full", "w") as full:
        ended = subprocess.run([*PONEMU, *command.split()], stdout=full, stderr=subprocess.PIPE, text=True)
    assert ended.returncode == 2
    assert ended.stderr.count("\n") == 1
    assert "standard output" in ended.stderr


def test_another_name_of_standard_output_appends_to_its_file():
    Path("log").write_text("earlier\n")
    with open("log", "a") as log:
        subprocess.run([*PONEMU, "schema", "budget", "-o", "/dev/stdout"], stdout=log, check=True)
    earlier, schema = Path("log").read_text().split("\n", 1)
    assert (earlier, "$schema" in json.loads(schema)) == ("earlier", True)


@pytest.mark.parametrize("command", ["budget net.yaml --svg", "fuzz net.yaml --junit"])
def test_json_cannot_share_standard_output(ponemu, command):
    assert ponemu(*command.split(), "-", "--json")[:2] == (2, "")


@pytest.mark.parametrize(
    ("command", "name"), [("configs demo -o", "net.yaml"), ("clone capture --onu PONE00000001 -o", "kind.yaml")]
)
def test_an_edited_file_is_kept_with_a_message(ponemu, command, name):
    edited = Path(name).read_text()
    status, _, err = ponemu(*command.split(), name)
    assert (status, err) == (0, f"{name} was different; it is kept as {name}.bak\n")
    assert Path(f"{name}.bak").read_text() == edited != Path(name).read_text()
    assert ponemu(*command.split(), name).err == ""


def test_a_copy_is_the_shipped_file(ponemu):
    assert ponemu("configs", "demo", "-o", "mine.yaml").out == "mine.yaml\n"
    assert Path("mine.yaml").read_bytes() == shipped("networks")["demo"].read_bytes()
