import json
import pickle

import pytest

from ponemu.lab import Lab
from ponemu.lab.config import load_network
from ponemu.protocol.errors import ConfigError
from ponemu.tools.cli import fleet as fleet_command
from ponemu.tools.cli.main import main
from ponemu.tools.fleet import cluster
from ponemu.tools.fleet.inventory import Inventory
from ponemu.tools.fleet.template import Template


def copy_for(network, olt):
    return pickle.loads(pickle.dumps(Template(load_network(network), olt + 1))).plan(olt)


@pytest.mark.parametrize("network", ["demo", "coexistence"])
def test_olt_0_is_the_network_itself(network):
    with Lab(network) as original, Lab(copy_for(network, 0)) as copy:
        assert copy.run("500ms") == original.run("500ms")
        assert copy.events() == original.events()


def test_serials_move_wherever_they_stand():
    admission = {"by": "serial", "admitted": ["pone00000001", "PONE000000AA"]}
    network = {
        "seed": 7,
        "ports": [{"standard": "g-pon", "admission": admission, "onus": [{"serial": "PONE00000001", "count": 2}]}],
        "scenario": [
            {"at": "0s", "do": "add_onu", "settings": {"serial": "pone000000aa"}},
            {"at": "1s", "expect": {"onu": "PONE00000001", "state": "O5"}},
            {"at": "1s", "do": "power_off", "onu": "PONE00000001"},
        ],
    }
    plan = copy_for(network, 3)
    with Lab(plan) as lab:
        onus = {onu["serial"]: (onu["state"] == "off", onu["in_service"]) for onu in lab.run("3s")["onus"]}
        assert (plan.seed, lab.failures) == (10, [])
    assert onus == {"PONE00030001": (True, False), "PONE00030002": (False, False), "PONE000300AA": (False, True)}


def test_an_added_onu_gets_a_serial_of_its_own_olt():
    scenario = [{"at": "0s", "do": "add_onu"}, {"at": "1ms", "do": "remove_onu", "onu": "OPEN00000002"}]
    with Lab(copy_for({"ports": [{"standard": "g-pon", "onus": [{"count": 1}]}], "scenario": scenario}, 2)) as lab:
        lab.run("2ms")
        assert (lab.do("add_onu"), lab.failures) == ({"serial": "OPEN00020002"}, [])


def test_serials_that_would_meet_are_refused():
    onus = [{"serial": "PONE00000001"}, {"serial": "PONE00020001"}]
    plan = load_network({"ports": [{"standard": "g-pon", "onus": onus}]})
    assert [run["first"] for run in Template(plan, 2).serials(1)] == ["PONE00010001", "PONE00030001"]
    with pytest.raises(ConfigError, match="PONE00020001 would also be on OLT 2"):
        Template(plan, 3)


def test_the_inventory_is_replaced_whole_and_only_when_it_changes(tmp_path):
    path = tmp_path / "inventory.json"
    inventory = Inventory(path, tmp_path)
    inventory.update({"state": "starting"})
    with path.open() as reader:
        inventory.update({"state": "up"})
        inventory.update({"state": "up"})
        assert json.load(reader) == {"version": 1, "revision": 1, "state": "starting"}
    assert json.loads(path.read_text()) == {"version": 1, "revision": 2, "state": "up"}
    path.unlink()
    inventory.update({"state": "up"})
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--http 0.0.0.0:0", "needs --token"),
        ("--openolt 0.0.0.0:0", "--allow-unauthenticated"),
        ("--openolt :0 --omci-udp :0", "choose one"),
        ("--http :65534", "would pass 65535"),
        ("--http :21000 --openolt :21003", "overlap"),
        ("--inventory network.yaml", "is the same file as the network file"),
        ("--inventory .", "not a plain file"),
        ("--inventory -", "not a plain file"),
        ("--inventory absent/file", "cannot be written"),
        ("--cpus-per-olt 1", "needs --ray-address"),
        ("--cpus-per-olt nan", "must be from 0 to 1"),
        ("--speed 0", "speed"),
    ],
)
def test_mistakes_are_refused_before_ray_starts(options, cause, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PONEMU_TOKEN", raising=False)
    monkeypatch.setattr(cluster, "find_spec", lambda _: True)
    monkeypatch.setattr(fleet_command, "connected", lambda *_, **__: pytest.fail("Ray would have started"))
    (tmp_path / "network.yaml").write_text("ports: [{standard: g-pon}]")
    assert main(["fleet", "network.yaml", "--olts", "4", *options.split()]) == 2
    assert cause in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["network.yaml"]


def test_without_ray_the_extra_is_named(monkeypatch, capsys):
    monkeypatch.setattr(cluster, "find_spec", lambda _: None)
    monkeypatch.setattr(fleet_command, "connected", lambda *_, **__: pytest.fail("Ray would have started"))
    assert main(["fleet", "demo", "--olts", "2"]) == 2
    assert capsys.readouterr().err == "this needs Ray: pip install 'ponemu[fleet]'\n"
