"""Files at and beyond the stated limits, each read by a process that has 2 GB and a minute of processor time."""

import resource
import subprocess
import sys

import pytest

MIB = 2**20
PORT = "ports: [{standard: g-pon, onus: [{count: 1}]}]\n"
BOMB = "a0: &a0 [x, x, x, x, x, x, x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 8}]\n" for n in range(20))
MERGES = "a0: &a0 {x: 1}\n" + "".join(f"a{n + 1}: &a{n + 1} {{<<: [{f'*a{n}, ' * 8}]}}\n" for n in range(20))
QUICK = {
    "size": (lambda: PORT + "#" * 16 * MIB, "16 MiB"),
    "aliases": (lambda: BOMB, "2,000,000"),
    "onus": (lambda: "ports: [{standard: xgs-pon, count: 1000, onus: [{count: 1000}]}]", "65,536"),
}
SLOW = {
    "nesting": (lambda: "ports: " + "[" * MIB, "64"),
    "merges": (lambda: MERGES, ""),
    "nested json": (lambda: '{"a":' * MIB, "64"),
    "values": (lambda: "ports: [" + "1," * 7 * MIB + "]", "2,000,000"),
    "values within the limit": (lambda: "ports: [" + "{}," * 1_900_000 + "]", "ports"),
    "keys": (lambda: "".join(f"k{n}: 1\n" for n in range(900_000)), "unknown key"),
    "a long key": (lambda: "? " + "k" * 15 * MIB + "\n: 1", "unknown key"),
    "a long number": (lambda: PORT + "seed: " + "9" * 15 * MIB, "seed"),
    "a long text, often": (lambda: f"ports: [{{standard: &a {'x' * 8 * MIB}}}{', {standard: *a}' * 1000}]", "standard"),
    "ports": (lambda: "ports: [" + "{standard: g-pon, count: 1000}," * 1000 + "]", "1,024"),
    "steps": (lambda: PORT + "scenario:\n" + "- {at: 1s, do: cut, port: 0}\n" * 250_000 + "- {at: 1s}", "scenario"),
}


def confine():
    resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9,) * 2)
    resource.setrlimit(resource.RLIMIT_CPU, (60,) * 2)


def refusal(*arguments):
    command = [sys.executable, "-P", "-m", "ponemu.tools.cli.main", *arguments]
    done = subprocess.run(command, capture_output=True, text=True, preexec_fn=confine)
    assert done.returncode == 2 and len(done.stderr) < 4000, done.stderr[-1000:]
    return done.stderr


@pytest.mark.parametrize("case", [*QUICK, *(pytest.param(case, marks=pytest.mark.campaign) for case in SLOW)])
def test_a_network_beyond_a_limit_is_refused(tmp_path, case):
    text, named = (QUICK | SLOW)[case]
    (file := tmp_path / "network.yaml").write_text(text())
    assert named in refusal("run", file).replace(str(tmp_path), "")


@pytest.mark.campaign
@pytest.mark.parametrize("command", ["run", "budget", "replay"])
def test_an_endless_file_is_refused(command):
    assert "/dev/zero" in refusal(command, "/dev/zero")
