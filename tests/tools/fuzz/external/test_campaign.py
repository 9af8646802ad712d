"""`ponemu fuzz` and `replay` on programs with a planted fault, and on the same programs without it."""

import json
import os
import shlex
import signal
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest
from support.networks import A, B, network

HERE = Path(__file__).parent
EXAMPLES = Path(__file__).parents[4] / "examples"
PYTHON = [sys.executable, "-I", "-S"]
ANYWHERE = "127.0.0.1:0"
ONU_FAULTS = {
    "crash": ('return self.upload[number] if number < len(self.upload) else b""', "return self.upload[number]"),
    "stuck": ('elif kind == DISABLE_SERIAL and state == "O7" and', 'elif kind == DISABLE_SERIAL and state == "O8" and'),
}
MANAGER_FAULT = ("ATTRIBUTE_VALUE_CHANGE and entity in self.mib:", "ATTRIBUTE_VALUE_CHANGE:")
ANSWER_FAULT = (
    "            if not mask:  # past the end\n                break\n",
    "            assert class_id < 1000\n",
)


def planted(example, fault=None):
    text = (EXAMPLES / example).read_text()
    assert fault is None or fault[0] in text
    Path(example).write_text(text.replace(*fault) if fault else text)
    return [*PYTHON, example, "{address}"]


def saved(standard="g-pon", **onu):
    Path("small.yaml").write_text("tconts: 1\nqueues_per_tcont: 1\nqueues_per_uni: 1\nip_host: false\n")
    Path("pon.json").write_text(json.dumps(network(standard, [{"serial": A, "profile": "small.yaml", **onu}])))
    return "pon.json"


def onu_options(fault=None):
    return ["--listen", ANYWHERE, "--run", shlex.join([*planted("onu.py", ONU_FAULTS.get(fault)), A])]


def manager_options(fault=None):
    return ["--omci-udp", ANYWHERE, "--run", shlex.join(planted("manager.py", fault))]


def client_options(*arguments):
    pytest.importorskip("voltha_protos")
    command = [sys.executable, str(HERE / "openolt_client.py"), "{address}", *arguments]
    return ["--openolt", ANYWHERE, "--run", shlex.join(command)]


def found(ponemu, config, options, cases, oracle, fuzz_only=()):
    """The one finding, which has been shrunk and shows again."""
    status, out, err = ponemu("fuzz", config, *options, *fuzz_only, "--cases", cases, "--json", "--junit", "report.xml")
    assert status == 1, out + err
    (details,) = json.loads(out)["details"]
    assert (details["oracle"], details["steps"] <= 3) == (oracle, True), Path(details["file"]).read_text()
    assert ElementTree.parse("report.xml").find(".//failure").get("type") == oracle
    status, out, err = ponemu("replay", details["file"], *options, "--json")
    assert status == 1 and json.loads(out)["reproduced"], out + err
    return Path(details["file"])


def is_clean(ponemu, config, options, cases):
    status, out, err = ponemu("fuzz", config, *options, "--cases", cases, "--json")
    assert status == 0, out + err
    result = json.loads(out)
    assert (result["cases"], result["findings"], Path("findings").exists()) == (cases, 0, False)
    return result["coverage"]


@pytest.fixture
def supervisor(tmp_path):
    command = [*PYTHON, str(HERE / "supervisor.py"), str(tmp_path / "service.pid")]
    yield lambda *words: shlex.join([*command, *words])
    subprocess.run([*command, "stop"], check=True)


def test_an_onu_that_crashes(ponemu):
    file = found(ponemu, saved(external=True), onu_options("crash"), 200, "exit")
    finding = json.loads(file.read_text())
    assert "IndexError" in finding["text"] and finding["signature"] == "exit 1 in execute (onu.py)"
    assert "MIB upload next" in ponemu("decode", file.with_suffix(".pcapng"), "--brief").out
    assert ponemu("replay", file, *onu_options()).status == 0
    assert "needs --listen" in ponemu("replay", file).err


@pytest.mark.campaign
def test_an_onu_that_never_returns(ponemu):
    file = found(ponemu, saved(external=True), onu_options("stuck"), 200, "recovery")
    assert "is in O7" in json.loads(file.read_text())["text"]


@pytest.mark.campaign
def test_an_onu_under_a_supervisor(ponemu, supervisor):
    reset = supervisor("restart", *planted("onu.py", ONU_FAULTS["crash"]), A)
    options = ["--listen", ANYWHERE, "--reset", reset, "--health", supervisor("status")]
    found(ponemu, saved(external=True), options, 200, "silence")


def test_the_example_onu_is_clean(ponemu):
    assert is_clean(ponemu, saved(external=True), onu_options(), 300)["percent"] > 40


@pytest.mark.campaign
@pytest.mark.parametrize("standard", ["g-pon", "xg-pon", "xgs-pon", "ng-pon2", "ptp-wdm"])
def test_our_own_onu_is_clean_from_outside(ponemu, standard):
    config = saved(standard, external=True)
    command = [sys.executable, "-P", "-m", "ponemu.tools.cli.main", "onu", config, "--onu", A, "--connect", "{address}"]
    is_clean(ponemu, config, ["--listen", ANYWHERE, "--run", shlex.join(command), "--batch", 500], 2000)


@pytest.mark.campaign
def test_a_manager_that_trusts_a_notification(ponemu):
    file = found(ponemu, saved(), manager_options(MANAGER_FAULT), 60, "exit")
    assert json.loads(file.read_text())["steps"][-1]["hex"][4:6] == "11"
    assert ponemu("replay", file, *manager_options()).status == 0


@pytest.mark.campaign
def test_a_manager_that_trusts_an_answer(ponemu):
    file = found(ponemu, saved(), manager_options(ANSWER_FAULT), 800, "exit", ["--batch", 40])
    assert "AssertionError" in json.loads(file.read_text())["text"]


def test_a_manager_under_a_supervisor(ponemu, supervisor):
    reset = supervisor("restart", *planted("manager.py", MANAGER_FAULT))
    options = ["--omci-udp", ANYWHERE, "--reset", reset, "--health", supervisor("status")]
    file = found(ponemu, saved(), options, 60, "health")
    assert json.loads(file.read_text())["text"].endswith("status 1: error: the service is not running")


def test_the_example_manager_is_clean(ponemu):
    assert is_clean(ponemu, saved(), manager_options(), 300)["percent"] > 80


def test_an_openolt_client_that_trusts_an_onu(ponemu):
    file = found(ponemu, saved("xgs-pon"), client_options("faulty"), 30, "exit")
    assert "UnicodeDecodeError" in json.loads(file.read_text())["text"]


@pytest.mark.campaign
def test_a_vomci_function_that_trusts_an_onu(ponemu):
    command = shlex.join([sys.executable, str(HERE / "vomci_function.py"), "{address}"])
    file = found(ponemu, saved("xgs-pon"), ["--vomci", ANYWHERE, "--run", command], 60, "exit")
    assert "UnicodeDecodeError" in json.loads(file.read_text())["text"]


def test_a_careful_openolt_client_is_clean(ponemu):
    is_clean(ponemu, saved("xgs-pon"), [*client_options(), "--batch", 250], 250)


def test_without_a_reset_the_first_finding_ends_it_unshrunk(ponemu, supervisor, unused_udp_port):
    address = f"127.0.0.1:{unused_udp_port}"
    subprocess.run(shlex.split(supervisor("restart", *planted("manager.py", MANAGER_FAULT)[:-1], address)), check=True)
    status, out, _ = ponemu("fuzz", saved(), "--omci-udp", address, "--health", supervisor("status"), "--json")
    result = json.loads(out)
    assert (status, result["cases"], result["details"][0]["steps"]) == (1, 200, 200)


@pytest.mark.campaign
def test_a_signal_ends_it_and_its_program(ponemu, supervisor):
    """The program locks the supervisor's file, and then never connects."""
    holder = "import fcntl, os, time; f = open('service.pid', 'w'); print(os.getpid(), file=f, flush=True)"
    holder += "; fcntl.flock(f, fcntl.LOCK_EX); open('started', 'w').close(); time.sleep(99)"
    os.mkfifo("started")
    options = ["--omci-udp", ANYWHERE, "--run", shlex.join([*PYTHON, "-c", holder]), "--wait", "90s", "--json"]
    command = [sys.executable, "-P", "-m", "ponemu.tools.cli.main", "fuzz", saved(), *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as fuzzer:
        Path("started").read_text()
        fuzzer.send_signal(signal.SIGTERM)
        assert json.loads(fuzzer.stdout.read())["cases"] == 0
    assert fuzzer.returncode in (130, 143) and subprocess.run(shlex.split(supervisor("status"))).returncode == 1


def test_a_command_gets_no_shell_and_no_endless_time(ponemu):
    health = shlex.join(
        [*PYTHON, "-c", "import sys, time; print(sys.argv[1], flush=True); time.sleep(99)", "$(touch x)"]
    )
    status, _, err = ponemu("fuzz", saved(), *manager_options(), "--health", health, "--timeout", "1s")
    assert status == 2 and "before anything was mutated, the health command did not end within 1 s" in err
    assert not Path("x").exists()


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        (["--health", "true"], "--health needs --omci-udp"),
        (["--omci-udp", ANYWHERE], "needs --health or --run"),
        (["--omci-udp", ANYWHERE, "--listen", ANYWHERE], "choose one"),
        (["--omci-udp", ANYWHERE, "--health", "no-such-program"], "is no program"),
        (["--omci-udp", ANYWHERE, "--health", "true | true"], "there is no shell"),
        (["--omci-udp", ANYWHERE, "--health", "true '"], "no closing quotation"),
        (["--omci-udp", ANYWHERE, "--health", "true", "--reset", "false"], "the reset command ended with status 1"),
        (["--omci-udp", ANYWHERE, "--health", "true", "--wait", "50ms"], "no OMCI request has come"),
        (["--omci-udp", ANYWHERE, "--run", "true"], "ended without having connected"),
        (["--omci-udp", ANYWHERE, "--run", "false"], "before anything was mutated, the program ended with status 1"),
        (["--omci-udp", "0.0.0.0:0", "--health", "true"], "is not loopback"),
        (["--listen", ANYWHERE], "no ONU with `external: true`"),
    ],
)
def test_what_cannot_work_is_refused(ponemu, options, complaint):
    status, _, err = ponemu("fuzz", saved(), *options)
    assert status == 2 and complaint in err, err


def test_an_onu_that_does_not_attach_is_named(ponemu):
    Path("pon.json").write_text(json.dumps(network("g-pon", [{"serial": A}, {"serial": B, "external": True}])))
    status, _, err = ponemu("fuzz", "pon.json", "--listen", ANYWHERE, "--wait", "50ms")
    assert status == 2 and f"nothing has attached as {B}" in err
