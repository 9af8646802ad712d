"""The declared shapes of results against what a lab really returns."""

from typing import get_args, get_origin, get_type_hints

import pytest
from pydantic import TypeAdapter
from support.networks import A, network, settled

import ponemu.lab
from ponemu.lab import EventDict, Lab, RunResult, types
from ponemu.lab.actions.base import Pending, action_types
from ponemu.protocol.standards import Standard

EXAMPLES = {
    "xgs-pon": [
        {"do": "provision", "onu": A, "vlan": 100},
        {"do": "dhcp_server"},
        {"do": "add_subscriber", "onu": A, "groups": ["239.1.1.1"]},
        {"do": "offer", "onu": A, "mbps": 10},
        {"do": "inject", "onu": A},
        {"do": "frames"},
        {"do": "subscribers"},
        {"do": "leases"},
        {"do": "throughput", "onu": A},
        {"do": "trace", "onu": A},
        {"do": "trace", "onu": A, "direction": "down", "vlan": 100},
        {"do": "trace", "onu": A, "vlan": 7},
        {"do": "services", "onu": A},
        {"do": "inspect", "onu": A},
        {"do": "onu_mib", "onu": A},
        {"do": "omci", "onu": A, "hex": "0001490a010000008000"},
        {"do": "omci", "onu": A, "hex": "00", "exact": True},
        {"do": "omci_get", "onu": A, "class_id": 256},
        {"do": "omci_set", "onu": A, "class_id": 256, "values": {"administrative_state": 0}},
        {"do": "omci_create", "onu": A, "class_id": 272, "instance": 9},
        {"do": "omci_delete", "onu": A, "class_id": 272, "instance": 9},
        {"do": "desync_mib", "onu": A},
        {"do": "audit", "onu": A},
        {"do": "quirks", "onu": A, "always_ok": True},
        {"do": "deprovision", "onu": A},
        {"do": "load_vlan_rules", "onu": A, "dump": "Extended VLAN table 257\n15 4096 0 8 35 0 0 0 1 15 0 0 8 100 4\n"},
        {"do": "upgrade", "onu": A},
        {"do": "reboot", "onu": A},
        {"do": "add_onu"},
    ],
    "xg-pon": [{"do": "power_report", "onu": A}],
    "ng-pon2": [{"do": "balance"}, {"do": "empty_channels", "channels": [1]}],
    "ptp-wdm": [
        {"do": "send_client", "onu": A, "hex": "0102"},
        {"do": "read_client", "onu": A},
        {"do": "change_rate", "onu": A, "rate_class": 2},
    ],
}
PORT_OPTIONS = {"xg-pon": {"power_saving": "doze"}}


def result_type(name):
    hint = get_type_hints(action_types()[name].apply)["return"]
    return get_args(hint)[0] if get_origin(hint) is Pending else hint


def assert_has_shape(value, shape):
    """Validation drops a key that the shape lacks, and so the comparison finds it."""
    assert TypeAdapter(shape).validate_python(value, strict=True) == value


@pytest.mark.parametrize("standard", Standard)
def test_the_result_of_a_run_is_as_declared(standard):
    lab = Lab(network(standard.value))
    assert_has_shape(lab.run("1ms"), RunResult)
    assert_has_shape(lab.run(), RunResult)
    assert all(EventDict.__required_keys__ <= event.keys() for event in lab.events())


@pytest.mark.parametrize("standard", EXAMPLES)
def test_the_results_of_actions_are_as_declared(standard):
    lab = settled(standard, **PORT_OPTIONS.get(standard, {}))
    for action in EXAMPLES[standard]:
        result = lab.do(action)
        assert result != []
        assert_has_shape(result, result_type(action["do"]))
        lab.run("200ms")


def test_every_action_with_a_result_has_an_example():
    tried = {action["do"] for actions in EXAMPLES.values() for action in actions}
    assert {name for name in action_types() if result_type(name) is not type(None)} <= tried


def test_every_shape_is_exported():
    shapes = {name for name, item in vars(types).items() if getattr(item, "__module__", None) == types.__name__}
    assert {name for name in shapes if not name.startswith("_")} <= set(ponemu.lab.__all__)
    assert all(getattr(ponemu.lab, name) for name in ponemu.lab.__all__)
