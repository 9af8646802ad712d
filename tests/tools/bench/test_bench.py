import json
import shlex
import subprocess
import sys

import pytest

from ponemu.tools.bench.figure import Figure, markdown_table
from ponemu.tools.bench.rows import ROWS

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the benchmarks need Linux")


def bench(tmp_path, *arguments):
    report = tmp_path / "bench.json"
    command = [sys.executable, "-P", "-m", "ponemu.tools.bench", "--quick", "--json", report, *arguments]
    done = subprocess.run(command, capture_output=True, text=True, timeout=900)
    return done, json.loads(report.read_text() or "null")


def test_a_figure_is_judged_by_its_ratio_or_else_by_itself():
    assert Figure("start", 2, "s", 20, "peer", at_most=0.2).met is True
    assert Figure("start", 0.1, "s", 0.2, "peer", at_most=0.2).met is False
    assert Figure("start", 0.1, "s", None, "peer", at_most=0.2).met is None
    assert Figure("lag", 1, "ms", at_most=0).met is False
    table = markdown_table([Figure("speed", 1500, "×", at_least=200)])
    assert table.splitlines()[-1] == "| speed | 1,500 × |  |  | ≥ 200 × | met |"


def test_one_row_runs_alone(tmp_path):
    done, report = bench(tmp_path, "omci-rate", "--markdown", tmp_path / "bench.md")
    assert done.returncode == 0, done.stderr
    (figure,) = report["figures"]
    assert figure["ratio"] == figure["measured"] / figure["baseline"] > 0
    assert figure["measure"] in done.stdout and figure["measure"] in (tmp_path / "bench.md").read_text()


@pytest.mark.parametrize(("argument", "cause"), [("speed", "no row 'speed'"), ("--peer=x {ports}", "{address}")])
def test_mistakes_are_named(tmp_path, argument, cause):
    done, _ = bench(tmp_path, argument)
    assert done.returncode == 2 and cause in done.stderr


def test_a_peer_that_ends_at_once_fails_its_row(tmp_path):
    pytest.importorskip("voltha_protos")
    done, report = bench(tmp_path, "omci-cpu", "--peer", "false {ports} {onus_per_port} {address}")
    assert done.returncode == 1 and "status 1 before it listened" in report["failures"]["omci-cpu"]


@pytest.mark.campaign
def test_every_row_runs_beside_a_peer(tmp_path):
    pytest.importorskip("voltha_protos")
    script = """echo "ports: [{standard: g-pon, count: $1, onus: [{count: $2}]}]" > "$4"
        exec "$0" -P -m ponemu.tools.cli.main serve "$4" --openolt "$3" """
    peer = ["sh", "-c", script, sys.executable, "{ports}", "{onus_per_port}", "{address}", str(tmp_path / "peer.yaml")]
    done, report = bench(tmp_path, "--peer", shlex.join(peer))
    assert done.returncode == 0, done.stderr
    assert {figure["row"] for figure in report["figures"]} == set(ROWS)
    assert all(figure["met"] is not None for figure in report["figures"])
