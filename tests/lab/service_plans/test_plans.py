"""Reading service plans, and sharing out their tags."""

import pytest

from ponemu.lab import Lab
from ponemu.lab.config import load_network
from ponemu.lab.service_plans.subscriptions import Subscriptions
from ponemu.protocol.errors import ConfigError

FIRST, SECOND = "BBSM000A0001", "BBSM000A0002"
IN_BBSIMS_STYLE = """---
workflow: mine
services:
  - name: data
    c_tag: 10
    c_tag_allocation: unique
    s_tag: 20
    s_tag_allocation: shared
    tp_id: 70
"""


@pytest.fixture
def network(tmp_path):
    def write(plan, onus=f"{{serial: {FIRST}, count: 2, profile: four-port}}"):
        (tmp_path / "plan.yaml").write_text(plan)
        (tmp_path / "net.yaml").write_text(f"service_plan: plan.yaml\nports: [{{standard: xgs-pon, onus: [{onus}]}}]")
        return tmp_path / "net.yaml"

    return write


def subscriptions(source, **options):
    plan = load_network(source, **options)
    shared_out = Subscriptions(plan.service_plan, plan.onus)
    return [(onu.drop.name, one) for onu in plan.onus for one in shared_out.of(onu)]


def test_unique_tags_count_up_over_unis_and_then_onus_as_in_bbsim(network):
    found = subscriptions(network(IN_BBSIMS_STYLE))
    assert [(one.c_tag, one.s_tag) for _, one in found] == [(c_tag, 20) for c_tag in range(10, 18)]
    assert (found[5][0], found[5][1].mac.hex(":")) == (SECOND, "2e:0a:00:02:01:00")


def test_a_service_can_be_for_some_onus_and_unis(network):
    plan = f"services: [{{name: a, unis: [0]}}, {{name: b, onus: [{SECOND.lower()}], unis: [1, 3]}}]"
    found = [(serial, one.host_name) for serial, one in subscriptions(network(plan))]
    assert found == [(FIRST, "a-0"), (SECOND, "a-0"), (SECOND, "b-1"), (SECOND, "b-3")]


def test_onus_of_two_vendors_with_one_number_get_different_addresses(network):
    found = subscriptions(network(IN_BBSIMS_STYLE, "{serial: OPEN00000001}, {serial: BBSM00000001}"))
    assert len({one.mac for _, one in found}) == 2


@pytest.mark.parametrize(
    ("name", "tags"),
    [("att", [(900, 900)]), ("dt", [(900, 4096)]), ("tt", [(900, 900), (333, 444), (555, 55), (550, 55)])],
)
def test_the_shipped_plans_have_the_tags_of_volthas_system_tests(name, tags):
    assert [(one.s_tag, one.c_tag) for _, one in subscriptions("bbsim", service_plan=name) if one.uni == 0] == tags


@pytest.mark.parametrize(
    ("plan", "words"),
    [
        ("services: [{name: a, c_tag: 4090, c_tag_allocation: unique}]", f"run out at UNI 1 of {SECOND}"),
        ("services: [{name: a}, {name: a, unis: [2]}]", f"UNI 2 of {FIRST} would have two services"),
        ("services: [{name: a, upstream_bandwidth_profile: Defualt}]", "did you mean Default"),
        ("services: [{name: a/b}]", "without a slash, since SADIS puts names into its paths$"),
        ("services: [{name: a, groups: [239.1.1.1]}]", "needs needs_igmp"),
        ("services: [{name: a, needs_igmp: true, groups: [10.0.0.1]}]", "no multicast group"),
        ("services: [{name: a, ctga: 1}]", r"plan.yaml, line 1: services\[0\].ctga: unknown key"),
        ("{services: [{name: a}], bandwidth_profiles: {x: {eir_kbps: 1, pir_kbps: 2}}}", "IETF's term"),
    ],
)
def test_a_faulty_plan_is_refused(network, plan, words):
    with pytest.raises(ConfigError, match=words):
        load_network(network(plan))


def test_an_unknown_onu_is_a_warning(network):
    (warning,) = load_network(network("services: [{name: a, onus: [PONE00000009]}]")).warnings
    assert "PONE00000009" in warning


def test_a_lab_that_is_saved_elsewhere_finds_its_plan(network, tmp_path):
    (tmp_path / "other").mkdir()
    with Lab(network(IN_BBSIMS_STYLE), link="memory") as lab:
        lab.save(tmp_path / "other/saved.yaml")
    assert load_network(tmp_path / "other/saved.yaml").service_plan.workflow == "mine"
