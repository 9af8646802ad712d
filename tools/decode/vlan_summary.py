"""The part of a diagnosis that is about VLANs: the rules in words, and what they let a router do."""

from ...protocol.ethernet.tagging import Tagging
from ...protocol.ethernet.vlan import DEFAULT_ROWS, EnhancedRule
from ...protocol.json_types import JsonObject
from ...protocol.omci.codes import Me
from ...protocol.omci.mib import Mib
from ...protocol.omci.vlan_tables import ENHANCED_RULE_TABLE, RULE_TABLE, attached_to, filter_settings, vlan_tables
from .router_vlans import routes

MAX_ANSWERED_UNIS = 16
_TAGGING_SETTINGS = ("input_tpid", "output_tpid", "downstream_mode")


def _name(entity: tuple[int, int] | None) -> dict[str, int] | None:
    return entity and {"class_id": entity[0], "instance": entity[1]}


def _tagging_rules(mib: Mib, instance: int, is_dump: bool) -> list[str]:
    entity = Me.EXTENDED_VLAN_TAGGING, instance
    values = mib.read(*entity)
    if values.get("enhanced_mode"):
        rules = [EnhancedRule.unpack(row).describe() for row in mib.rows(*entity, ENHANCED_RULE_TABLE)]
        rules = rules or ["enhanced mode without a rule: every frame is dropped"]
    elif is_dump and RULE_TABLE not in values:
        rules = ["its rules are not in the dump"]
    else:
        in_order = Tagging(mib.rows(*entity, RULE_TABLE)).rules
        rules = [rule.describe() for rule in in_order if rule.pack() not in DEFAULT_ROWS]
        rules = rules or ["only the default rules: every frame passes"]
    if mode := values.get("downstream_mode"):
        rules.append(f"downstream mode {mode}")
    return rules


def _rules(mib: Mib, class_id: int, instance: int, is_dump: bool) -> list[str]:
    if class_id == Me.EXTENDED_VLAN_TAGGING:
        return _tagging_rules(mib, instance, is_dump)
    if class_id == Me.VLAN_FILTER:
        settings = filter_settings(mib, instance)
        lacking = f"its forward operation is not in the {'dump' if is_dump else 'capture'}"
        return [settings.vlan_filter().describe() if settings else lacking]
    values = mib.read(class_id, instance)
    tci = values.get("upstream_vlan_tag_tci_value", 0)
    tag = f"VID {tci & 0xFFF}, priority {tci >> 13}"
    operations = {1: f"set the tag to {tag}", 2: f"add a tag with {tag}"}
    up = operations.get(values.get("upstream_vlan_tagging_operation_mode", 0), "pass")
    down = "remove the tag" if values.get("downstream_vlan_tagging_operation_mode") else "pass"
    return [f"upstream: {up}; downstream: {down}"]


def vlan_entities(mib: Mib, is_dump: bool) -> list[JsonObject]:
    return [
        {
            "class_id": int(class_id),
            "instance": instance,
            "on": _name(attached_to(mib, class_id, instance)),
            "rules": _rules(mib, class_id, instance, is_dump),
            **{key: value for key, value in mib.read(class_id, instance).items() if key in _TAGGING_SETTINGS},
        }
        for class_id in (Me.EXTENDED_VLAN_TAGGING, Me.VLAN_TAGGING, Me.VLAN_FILTER)
        for instance in mib.instances(class_id)
    ]


def router_settings(mib: Mib) -> list[JsonObject]:
    unis = []
    for tables in vlan_tables(mib)[:MAX_ANSWERED_UNIS]:
        ways, unreachable_vlans = routes(tables)
        unis.append(
            {
                "on": _name(tables.place),
                "has_rules": tables.entity is not None,
                "filtered": None not in tables.network_filters or tables.user_filter is not None,
                "ways": [
                    way._asdict() | {"router_vlans": list(way.router_vlans), "network_vlans": list(way.network_vlans)}
                    for way in ways
                ],
                "unreachable_vlans": unreachable_vlans,
            }
        )
    return unis
