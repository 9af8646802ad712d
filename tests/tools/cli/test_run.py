import json
import os
import pty
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest
from scapy.layers.l2 import Ether  # noqa: F401 (teaches the reader Ethernet)
from scapy.utils import PcapNgReader

from ponemu.lab.config.shipped import shipped

SMALL = "ports:\n- {standard: g-pon, onus: [{count: 1}]}\n- {standard: xgs-pon, onus: [{count: 1}]}\n"
RESULT_KEYS = """serial port onu_id channel state substate why eqd_bits distance_km power_mode tx_dbm olt_rx_dbm
    onu_rx_dbm tx_offset_ghz mib_synced mib_instances alarms"""


@pytest.fixture
def small(ponemu):
    Path("small.yaml").write_text(SMALL)
    return "small.yaml"


@pytest.fixture
def spawn(ponemu):
    started = []

    def spawn(*arguments, stderr=subprocess.PIPE):
        command = [sys.executable, "-m", "ponemu.tools.cli.main", *arguments]
        started.append(subprocess.Popen(command, stdout=subprocess.PIPE, stderr=stderr, text=True))
        return started[-1]

    yield spawn
    for process in started:
        process.kill()
        process.communicate()


def listening(olt):
    return olt.stderr.readline().removeprefix("listening on ").strip()


def events_in(name):
    text = Path(name).read_text() if Path(name).exists() else ""
    return [json.loads(line) for line in text.split("\n")[:-1]]


def await_events(name, count, /, **wanted):
    """Another process keeps the time here, so this one can only poll."""
    give_up = time.monotonic() + 60
    while sum(wanted.items() <= event.items() for event in events_in(name)) < count:
        assert time.monotonic() < give_up, f"fewer than {count} events with {wanted}"
        time.sleep(0.05)


def test_the_demo_comes_up_and_is_shown_as_a_table(ponemu):
    status, out, err = ponemu("run")
    assert (status, err) == (0, "")
    assert out.count(" O5 ") == out.count(" synced") == 6
    assert "6 of 6 ONUs in service" in out


@pytest.mark.parametrize("name", [name for name in shipped("networks") if name != "full-olt"])
def test_a_shipped_network_ends_in_service(ponemu, name):
    status, out, err = ponemu("run", name, "--json")
    assert (status, err) == (0, "")
    onus = json.loads(out)["onus"]
    left_out = [onu for onu in onus if (onu["state"], onu["mib_synced"], onu["why"]) != ("O5", True, None)]
    on_purpose = {"authentication": ["is powered off"], "isp": ["has a serial number that the OLT does not admit"] * 2}
    assert [onu["why"] for onu in left_out] == on_purpose.get(name, [])
    assert set(RESULT_KEYS.split()) <= set(onus[0])
    if name in ("demo", "levelling"):
        assert {onu["power_mode"] for onu in onus if onu["port"] == 0} == {0, 1, 2}


def test_both_links_write_the_same_files_and_the_seed_matters(ponemu, small):
    Path("udp.jsonl").write_text("old\n" * 100_000)
    runs = {"udp": (), "memory": ("--link", "memory"), "other": ("--seed", "9")}
    outs = {
        name: ponemu("run", small, "--json", "--for", "1s", "--events", f"{name}.jsonl", "--pcap", name, *options).out
        for name, options in runs.items()
    }
    assert outs["udp"] == outs["memory"]
    assert json.loads(outs["udp"])["emulated_s"] == 1
    assert events_in("udp.jsonl") == events_in("memory.jsonl") != events_in("other.jsonl")
    assert Path("udp").read_bytes() == Path("memory").read_bytes()
    with PcapNgReader("udp") as packets:
        captured = [bytes(packet)[14:].hex() for packet in packets if packet.type == 0x88B5]
    assert captured == [event["hex"] for event in events_in("udp.jsonl") if event["event"] == "omci"] != []


def test_a_broken_limit_warns_and_the_table_says_why(ponemu):
    Path("n.yaml").write_text("ports:\n- standard: xgs-pon\n  onus: [{count: 1, loss_db: 40}]")
    status, out, err = ponemu("run", "n.yaml")
    assert status == 0
    assert err.startswith("warning: n.yaml, line 3: ")
    assert "dB under the N1 sensitivity" in out


def test_a_failed_expectation_gives_status_1_and_its_line(ponemu):
    Path("n.yaml").write_text(SMALL + "scenario:\n- {at: 2s, expect: {onu: OPEN00000001, state: off}}")
    status, out, err = ponemu("run", "n.yaml", "--json")
    assert (status, len(json.loads(out)["onus"])) == (1, 2)
    assert err.startswith("failed: n.yaml, line 5: ")
    assert "steps not taken: 1" in ponemu("run", "n.yaml", "--for", "1ms").err


def test_an_action_that_is_refused_gives_status_2_and_its_line(ponemu):
    steps = "- {at: 1ms, do: remove_onu, onu: OPEN00000001}\n- {at: 2ms, do: cut, onu: OPEN00000001}"
    Path("n.yaml").write_text(f"{SMALL}scenario:\n{steps}")
    status, _, err = ponemu("run", "n.yaml", "--for", "3ms")
    assert status == 2
    assert err.startswith("n.yaml, line 6: ")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["bad.yaml"], "bad.yaml, line 2: ports[0].standard"),
        (["absent.yaml"], "no such file"),
        (["--for", "10"], "--for: '10' has no unit"),
        (["--seed", "-1"], "seed must be"),
        (["--link", "tcp"], "tcp"),
        (["--listen", "nowhere"], "--listen: 'nowhere' is not HOST:PORT"),
        (["--pcap", "absent/x"], "--pcap absent/x: cannot be written"),
        (["--pcap", "kept"], "is the same file as --events"),
        (["small.yaml", "--pcap", "small.yaml"], "is the same file as the network file"),
        (["--pcap", "-", "--json"], "--json needs standard output"),
    ],
)
def test_bad_input_gives_status_2_and_destroys_nothing(ponemu, small, arguments, words):
    Path("kept").write_text("kept")
    Path("bad.yaml").write_text("ports:\n- standard: epon")
    status, out, err = ponemu("run", "--events", "kept", *arguments)
    assert (status, out) == (2, "")
    assert words in err
    assert (Path("kept").read_text(), Path(small).read_text()) == ("kept", SMALL)


def test_a_taken_port_and_an_absent_peer_are_named(ponemu, small):
    with socket.socket(type=socket.SOCK_DGRAM) as silent:
        silent.bind(("127.0.0.1", 0))
        where = f"127.0.0.1:{silent.getsockname()[1]}"
        taken = ponemu("olt", small, "--listen", where, "--events", "new")
        absent = ponemu("onu", small, "--connect", where, "--wait", "10ms")
    assert (taken.status, absent.status) == (2, 2)
    assert taken.err.startswith(f"cannot listen on {where}")
    assert not Path("new").exists()
    assert f"the OLT at {where} does not answer" in absent.err
    alone = ponemu("olt", small, "--listen", ":0", "--wait", "10ms", "--events", "new")
    assert (alone.status, Path("new").exists()) == (2, False)
    assert "no ONU process has attached" in alone.err
    assert ponemu("olt", small, "--listen", ":0", "--wait", "0", "--for", "1ms").status == 0


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_valid_files(spawn, small, number):
    run = spawn("run", small, "--for", "1000h", "--pace", "real", "--json", "--events", "e", "--pcap", "p")
    await_events("e", 1, event="omci")
    run.send_signal(number)
    out, err = run.communicate(timeout=60)
    assert (run.returncode, len(json.loads(out)["onus"])) == (128 + number, 2)
    assert err.startswith("interrupted at ")
    assert Path("e").read_text().endswith("}\n")
    with PcapNgReader("p") as packets:
        assert sum(packet.type == 0x88B5 for packet in packets) == sum(e["event"] == "omci" for e in events_in("e"))


def test_progress_shows_on_a_terminal(spawn, small):
    screen, terminal = pty.openpty()
    spawn("run", small, "--for", "1h", "--pace", "real", stderr=terminal)
    os.close(terminal)
    assert b"s of 3600 s (0%)" in os.read(screen, 1000)
    os.close(screen)


def test_two_processes_give_the_events_of_one(ponemu, spawn, small):
    olt = spawn("olt", small, "--listen", ":0", "--pace", "fast", "--seed", "4", "--json", "--events", "two")
    onus = spawn("onu", small, "--connect", listening(olt))
    result, _ = olt.communicate(timeout=60)
    assert (olt.returncode, onus.wait(60)) == (0, 0)
    assert ponemu("run", small, "--seed", "4", "--json", "--events", "one").out == result
    assert Path("two").read_bytes() == Path("one").read_bytes()


def test_killing_the_onu_process_gives_los_and_a_new_one_comes_back(spawn, small):
    olt = spawn("olt", small, "--listen", ":0", "--json", "--events", "e")
    where = listening(olt)
    first, other = (spawn("onu", small, "--connect", where, "--port", port) for port in "01")
    await_events("e", 2, event="state", to="O5")
    first.kill()
    await_events("e", 1, event="alarm", side="olt", port=0, name="LOS", raised=True)
    second = spawn("onu", small, "--connect", where, "--onu", "OPEN00000001")
    await_events("e", 1, event="alarm", side="olt", port=0, name="LOS", raised=False)
    await_events("e", 3, event="state", to="O5")
    olt.terminate()
    result, _ = olt.communicate(timeout=60)
    assert [onu["state"] for onu in json.loads(result)["onus"]] == ["O5", "O5"]
    assert (olt.returncode, second.wait(60), other.wait(60)) == (0, 0, 0)
    assert not [event for event in events_in("e") if event["port"] == 1 and event.get("raised")]
